"""The least error against the energy budget."""

from matplotlib.figure import Figure

from clarq_env import Scenario
from clarq_env.internal.plotting import (
    BLUE,
    VERMILION,
    add_legend,
    add_notes,
    new_figure,
    powers_of_ten,
)
from clarq_oracle import Solution


def tradeoff_figure(scenario: Scenario, own: Solution, curve: dict[float, Solution]) -> Figure:
    figure, (axes,) = new_figure(width=6, height=4)
    levels = ", ".join(f"{level:g}" for level in scenario.power_levels)
    errors = [solution.log10_error for solution in curve.values()]
    axes.plot(list(curve), errors, ".-", color=BLUE, label="optimum at each budget")
    if (budget := scenario.energy_budget) is not None:
        axes.plot(budget, own.log10_error, "D", color=VERMILION, label="this scenario")
    powers_of_ten(axes)
    axes.set(xlabel="energy budget (symbols x power)", ylabel="closed-loop error")
    axes.set_title(f"{scenario.blocklength:,} symbols, power levels {levels:.40}")
    add_notes(figure, (note for each in (own, *curve.values()) for note in each.notes))
    add_legend(figure)
    return figure
