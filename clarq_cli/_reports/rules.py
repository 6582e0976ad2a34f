"""What each of a radio's rules costs the optimum, and where one shot does as well."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from clarq_env import InputError, RayleighChannel, ReportedChannel, Scenario, TraceChannel
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import MAX_ABS_SNR_DB
from clarq_env.internal.plotting import add_legend, add_notes, new_figure, powers_of_ten, style
from clarq_env.internal.rules import BASIC, require_known, rules_of
from clarq_env.internal.scenarios import slots_of
from clarq_oracle import Score, evaluate_baseline
from clarq_oracle.internal import quantile

_POINTS, _BELOW_DB, _LEAST_SPAN_DB = 25, 4, 8
_TIE = 1e-9


@dataclass(frozen=True)
class Variant:
    """A link with some of the rules. Both scores have one starting channel for each SNR."""

    name: str
    optimal: Score
    one_shot: Score

    @property
    def snr_db(self) -> np.ndarray:
        return self.optimal.by_channel.snr_up_db

    @property
    def log10_errors(self) -> np.ndarray:
        """The optimum's, then one-shot's."""
        return np.array([each.by_channel.log10_error for each in (self.optimal, self.one_shot)])

    @property
    def retries_pay(self) -> np.ndarray:
        optimal, one_shot = self.log10_errors
        return optimal < one_shot * (1 + _TIE) - _TIE


def variants(scenario: Scenario) -> list[Variant]:
    """From the paper's ideal link to the scenario, on fixed links around its channel's SNRs."""
    require_known(rules_of(scenario), BASIC | {"retry_symbols"}, "compare rules")
    if isinstance(scenario.channel, RayleighChannel):
        raise InputError(
            "compare rules shows fixed links, but under fading the rare deep fades set the error, "
            "and no fixed link stands for those. Give --snr-db in place of the fading, or run "
            "clarq study --over mean-snr-db=0:20:2, with a second --over for a rule."
        )
    starts = starts_of(scenario.channel, 256)
    high = quantile(starts.snr_up_db, starts.weight, 0.98)
    low = np.floor(starts.snr_up_db.min()) - _BELOW_DB  # the weakest link sets the mean error
    up_db = np.linspace(low, max(np.ceil(high), low + _LEAST_SPAN_DB), _POINTS)
    down_db = up_db + starts.weight @ (starts.snr_down_db - starts.snr_up_db)
    channel = TraceChannel(*np.clip([up_db, down_db], -MAX_ABS_SNR_DB, MAX_ABS_SNR_DB))

    rules, plain = _rules(scenario), Scenario()
    ideal = {field: getattr(plain, field) for each in rules.values() for field in each}
    ideal["channel"] = channel
    link = replace(scenario, **ideal)
    links = {"the ideal link": link}
    for name, own in rules.items():
        links[f"+ {name}"] = link = replace(link, **{each: getattr(scenario, each) for each in own})
    return [
        Variant(name, evaluate_baseline("optimal", link), evaluate_baseline("one-shot", link))
        for name, link in links.items()
    ]


def _rules(link: Scenario) -> dict[str, tuple[str, ...]]:
    """Those that the link has, with their fields, in an order that keeps each solvable."""
    slots, plain = slots_of(link) or (0,), Scenario()
    rules: dict[str, tuple[str, ...]] = {
        f"{link.feedback_symbols:,} symbols of feedback": ("feedback_symbols",),
        f"{link.retry_symbols:,} symbols before a retry": ("retry_symbols",),
        f"slots of {slots[0]:,} to {slots[-1]:,} symbols": ("uplink_slots",),
        f"at most {link.max_attempts} attempts": ("max_attempts",),
        f"{link.harq} HARQ": ("harq",),
        f"{link.missed_nack:g} of NACKs missed": ("missed_nack",),
        f"{link.downlink_bits} bits in the downlink": ("downlink_bits",),
        "power control": ("power_levels", "energy_budget"),
    }
    if isinstance(link.channel, ReportedChannel):
        rules["only a report of the SNR"] = ("channel",)
    return {
        name: fields
        for name, fields in rules.items()
        if any(getattr(link, each) != getattr(plain, each) for each in fields)
    }


def rules_figure(results: list[Variant], max_nines: float, notes: list[str]) -> Figure:
    rows = -(-len(results) // 4)
    columns = -(-len(results) // rows)
    figure, panels = new_figure(rows, columns, max(3.2, 7 / columns), 3.2, sharex=True, sharey=True)
    lowest = min(variant.log10_errors.min() for variant in results)
    if all(variant.log10_errors.max(axis=1).min() > -max_nines for variant in results):
        lowest = max(lowest, -max_nines)  # unless that would hide a whole curve
    for place, (axes, variant) in enumerate(zip(panels, results, strict=False)):
        snr_db = variant.snr_db
        for index, name in enumerate(("optimal CLARQ", "one-shot")):
            axes.plot(snr_db, variant.log10_errors[index], label=name, **style(index))
        edges = np.concatenate([snr_db[:1], (snr_db[:-1] + snr_db[1:]) / 2, snr_db[-1:]])
        axes.fill_between(
            edges.repeat(2)[1:-1],
            0,
            1,
            where=~variant.retries_pay.repeat(2),
            transform=axes.get_xaxis_transform(),
            color="0.88",
            linewidth=0,
            label="retries do not pay",
        )
        axes.set(ylim=(lowest - 0.3, 0.3), xlabel="uplink SNR, or its report (dB)")
        axes.set_title(variant.name, fontsize=11)
        axes.tick_params(labelbottom=True)
        axes.locator_params("x", integer=True)
        powers_of_ten(axes)
        if place % columns == 0:
            axes.set_ylabel("closed-loop error")
    for axes in panels[len(results) :]:
        axes.remove()
    add_notes(figure, [*notes, *(note for variant in results for note in variant.optimal.notes)])
    add_legend(figure)
    return figure
