"""Table I, the protocol's timeline, and sensitivity to packet size and SNR."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import erfcinv

from clarq_cli._reports.paper.exhibit import Exhibit, Finding, claim, column, number
from clarq_cli._reports.paper.model import POLICIES, SCENARIOS, link_of, one_shot, optimum, schedule
from clarq_env import FixedChannel
from clarq_env.internal.environment import Slot, draw_slots
from clarq_env.internal.plotting import COLORS, DASHES, add_legend, new_figure, powers_of_ten
from clarq_env.internal.text import error_text
from clarq_oracle import evaluate_baseline, solve
from clarq_oracle.internal import schedule_slots, schedule_text

_PRINTED_SNR_DB = {"A": (-13, -13), "B": (-11, -15)}
_PRINTED_SHORTEST = {"uplink": {"A": "322", "B": "232"}, "downlink": {"A": "322", "B": "533"}}


def parameters(samples: int) -> Exhibit:
    rows, findings = [], []
    for name, scenario in SCENARIOS.items():
        literal = replace(scenario, channel=FixedChannel(*_PRINTED_SNR_DB[name]))
        for reading, each in (("rounded linear SNR", scenario), ("SNR as printed in dB", literal)):
            link, best = link_of(each), solve(each)
            up, down = link.shortest_up[0], link.shortest_down
            rows.append(
                {"scenario": name, "reading": reading}
                | {"snr_up_db": link.snr_up_db, "snr_down_db": link.snr_down_db}
                | {"n_min_up": up, "n_min_down": down}
                | {"uplink": schedule(best).uplink, "error": best.error}
            )
            for way, slot in (("uplink", up), ("downlink", down)):
                printed = _PRINTED_SHORTEST[way][name]
                findings.append(number(f"{name}, shortest {way} slot, {reading}", printed, slot))
            if name == "A":
                found = f"{schedule_text(best.schedule)}, {schedule(best).downlink}"
                printed = "902, 674, 462, 462"
                ours = f"{found} (error {error_text(best.log10_error, 4)})"
                findings.append(Finding(f"A, schedule, {reading}", printed, ours, found == printed))

    scenario = SCENARIOS["A"]
    snr = link_of(scenario).snr_up
    capacity, dispersion = math.log2(1 + snr), 1 - (1 + snr) ** -2
    beta = -math.sqrt(2 * dispersion) * erfcinv(2 * scenario.max_attempt_error) / math.log(2)
    formula = (math.sqrt(beta**2 + 4 * capacity * scenario.payload_bits) - beta) / (2 * capacity)
    findings += [
        number("A, the printed closed form for the shortest slot", "322", math.ceil(formula)),
        number("A, that closed form squared", "322", math.ceil(formula**2)),
    ]
    text = (
        "The SNRs in dB are approximate. Linear SNRs of 0.05, 0.07 and 0.03 give the table's "
        "slots and the paper's schedule, so every other part uses those."
    )
    return Exhibit("Table I: the two scenarios", text, rows, findings)


def protocol(samples: int) -> Exhibit:
    scenario = SCENARIOS["A"]
    best = schedule(optimum("A", scenario.blocklength))
    quarter = scenario.blocklength // 4
    frames = {
        "one-shot": schedule_slots(schedule(one_shot("A", scenario.blocklength)), scenario),
        "static HARQ, no retry needed": [
            Slot(kind, quarter) for kind in ("uplink", "unused", "downlink", "unused")
        ],
    }
    for through in range(1, len(best.uplink) + 1):
        frames[f"CLARQ, uplink {through} gets through"] = schedule_slots(best, scenario, through)
    figure, (axes,) = new_figure(width=8, height=3.4)
    for row, slots in enumerate(frames.values()):
        draw_slots(axes, slots, scenario, -row)
    axes.set_yticks(-np.arange(len(frames)), list(frames))
    axes.grid(False)
    add_legend(figure)
    rows = [
        {"frame": name, "kind": slot.kind, "symbols": slot.symbols}
        for name, slots in frames.items()
        for slot in slots
    ]
    text = (
        "The paper's sketch, drawn with scenario A's real slots. A static schedule cannot reuse "
        "a spare slot."
    )
    return Exhibit("Figure 1: dynamic and static schedules", text, rows, [], figure)


def sensitivity(samples: int) -> Exhibit:
    sizes, snrs = (8, 16, 32), np.arange(-15, -8.9, 0.25).tolist()
    rows = []
    for bits, snr_db in product(sizes, snrs):
        link = replace(SCENARIOS["A"], payload_bits=bits, channel=FixedChannel(snr_db))
        errors = {f"log10_error_{n}": evaluate_baseline(n, link).log10_error for n in POLICIES}
        rows.append({"payload_bits": bits, "snr_db": snr_db, **errors})

    figure, panels = new_figure(1, len(sizes), width=3.6, height=3.8, sharey=True)
    for axes, bits in zip(panels, sizes, strict=True):
        for name, color, dashes in zip(POLICIES, COLORS, DASHES, strict=False):
            line = column(rows, f"log10_error_{name}", payload_bits=bits)
            axes.plot(snrs, line, color=color, linestyle=dashes, label=name)
        axes.set(xlabel="SNR in both directions (dB)", title=f"{bits}-bit packets")
        powers_of_ten(axes)
    panels[0].set_ylabel("closed-loop error")
    add_legend(figure)

    gains = [row["log10_error_one-shot"] - row["log10_error_optimal"] for row in rows]
    gain = np.reshape(gains, (len(sizes), -1))

    def gain_claim(statement: str, holds: np.ndarray) -> Finding:
        cases = {f"{sizes[i]} bits at {snrs[j]:g} dB": ok for (i, j), ok in np.ndenumerate(holds)}
        return claim("Gain over one-shot", statement, cases)

    findings = [
        gain_claim("is never negative", gain >= -1e-9),
        gain_claim("grows with the SNR", np.diff(gain, axis=1) >= -1e-9),
        gain_claim("grows as packets shrink", np.diff(gain, axis=0) <= 1e-9),
    ]
    text = (
        "A symmetric link and 2,500 symbols. The paper's text does not give its ranges, so "
        "these are ours."
    )
    return Exhibit("Figure 4: packet size and SNR", text, rows, findings, figure)
