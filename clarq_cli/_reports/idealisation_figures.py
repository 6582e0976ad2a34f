"""The figures of `clarq compare`."""

import numpy as np
from matplotlib.figure import Figure

from clarq_cli._reports.idealisations import ReportCosts, UnderCode
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.codes import measured_range
from clarq_env.internal.environment import draw_slots
from clarq_env.internal.plotting import (
    DASHES,
    add_legend,
    add_notes,
    new_figure,
    powers_of_ten,
    style,
)
from clarq_env.internal.scenarios import code_of
from clarq_env.internal.text import error_text, printable
from clarq_oracle.internal import schedule_slots

_CODE_COLORS = ("black", "#6A00C8", "#8B0000", "#CC79A7")  # none is that of a kind of slot


def codes_figure(results: dict[str, UnderCode]) -> Figure:
    figure, (curves, bars) = new_figure(1, 2, width=5.6, height=4.2)
    labels, notes = [], []
    for index, (name, (scenario, best, _)) in enumerate(results.items()):
        code, snr_db = code_of(scenario), best.by_channel.snr_up_db.item()
        symbols = np.arange(1, scenario.blocklength * 2 // 3 + 2)
        log10_error = code.log_error(symbols, snr_db, scenario.payload_bits) / LN10
        color = _CODE_COLORS[index]
        if measured := measured_range(code):
            curves.plot(symbols, log10_error, ":", color=color, label=f"{name}, extrapolated")
            inside = (symbols >= measured.shortest) & (symbols <= measured.longest)
            inside &= 10**log10_error >= measured.least_error
            curves.plot(symbols[inside], log10_error[inside], color=color, linewidth=3, label=name)
        else:
            curves.plot(symbols, log10_error, color=color, linestyle=DASHES[index], label=name)
        assert best.schedule is not None
        draw_slots(bars, schedule_slots(best.schedule, scenario), scenario, -index)
        labels.append(f"{name}\n{error_text(best.log10_error, 3)}")
        notes += [f"{name}: {note}" for note in best.notes]
    powers_of_ten(curves)
    curves.set(xlabel="symbols", ylabel="packet error", title=f"One packet at {snr_db:.3g} dB")
    bars.set_yticks(-np.arange(len(results)), labels)
    bars.set_title("The optimal schedule, and its closed-loop error")
    bars.grid(False)
    add_notes(figure, notes)
    add_legend(figure, columns=4)
    return figure


def reports_figure(results: dict[str, ReportCosts]) -> Figure:
    figure, panels = new_figure(2, len(results), width=5.4, height=3, sharex="col")
    for column, (name, costs) in enumerate(results.items()):
        mean, typical = panels[column :: len(results)]
        for index, (device, scores) in enumerate(costs.scores.items()):
            look = {"marker": "ox"[index], "label": device, **style(index)}
            mean.plot(costs.values, [score.log10_error for score in scores], **look)
            typical.plot(costs.values, costs.geometric_log10_errors(device), **look)
        for axes in (mean, typical):
            powers_of_ten(axes)
        mean.set_title(printable(name)[-50:], parse_math=False)
        mean.set_ylabel("mean error")
        typical.set(xlabel=costs.label, ylabel="geometric mean over reports")
        typical.set_xticks(costs.values, [f"{value:g}" for value in costs.values])
    scores = [score for costs in results.values() for score in costs.scores["optimal"]]
    add_notes(figure, (note for score in scores for note in score.notes))
    add_legend(figure)
    return figure
