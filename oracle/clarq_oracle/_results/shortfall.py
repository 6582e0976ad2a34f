"""Why the optimum on a fixed link sends nothing."""

from clarq_env import Scenario
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.codes import NO_SLOT
from clarq_env.internal.rules import rules_of
from clarq_oracle._results.solution import Solution


def shortfall(problem: Scenario, best: Solution) -> str:
    rules = rules_of(problem, Scalars)
    link = rules.link(best.by_channel.snr_up_db.item(), best.by_channel.snr_down_db.item())
    if rules.can_attempt(rules.start(link)):
        if best.energy_price:
            return "At this price no attempt is worth its energy, so every frame is lost."
        return "Every allowed attempt is all but certain to fail, so every frame is lost."
    ranges = [rules.lengths.within(least, NO_SLOT) for least in link.shortest_up]
    if all(first > last for first, last in ranges):
        return (
            f"No attempt fits, so every frame is lost. No length in uplink_slots has an error of "
            f"at most {problem.max_attempt_error:g} (max_attempt_error)."
        )
    shortest = [rules.lengths.at(first) if first <= last else NO_SLOT for first, last in ranges]
    energies = [slot * power for slot, power in zip(shortest, rules.levels, strict=True)]
    pairs = zip(shortest, energies, strict=True)
    affordable = [slot for slot, energy in pairs if energy <= rules.energy_limit]
    uplink = affordable or [shortest[energies.index(min(energies))]]
    needed = min(uplink) + problem.feedback_symbols + link.shortest_down
    if needed >= NO_SLOT:
        return (
            f"No attempt fits, so every frame is lost. No slot of up to {problem.blocklength} "
            f"symbols has an error of at most {problem.max_attempt_error:g} (max_attempt_error)."
        )
    text = (
        f"No attempt fits, so every frame is lost. One needs {needed} symbols, and the frame has "
        f"{problem.blocklength}."
    )
    if not affordable:
        text += (
            f" It needs an energy of {min(energies):g}, and the budget is "
            f"{problem.energy_budget:g}."
        )
    return text
