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
    lost, limit = "No attempt fits, so every frame is lost.", problem.max_attempt_error
    too_weak = f"has an error of at most {limit:g} (max_attempt_error)."
    ranges = [rules.lengths.within(least, NO_SLOT) for least in link.shortest_up]
    if all(first > last for first, last in ranges):
        return f"{lost} No length in uplink_slots {too_weak}"
    shortest = [rules.lengths.at(first) if first <= last else NO_SLOT for first, last in ranges]
    energies = [slot * power for slot, power in zip(shortest, rules.levels, strict=True)]
    pairs = zip(shortest, energies, strict=True)
    affordable = [slot for slot, energy in pairs if energy <= rules.energy_limit]
    uplink = affordable or [shortest[energies.index(min(energies))]]
    needed = min(uplink) + problem.feedback_symbols + link.shortest_down
    if needed >= NO_SLOT:
        return f"{lost} No slot of up to {problem.blocklength} symbols {too_weak}"
    text = f"{lost} One needs {needed} symbols, and the frame has {problem.blocklength}."
    if affordable:
        return text
    budget = problem.energy_budget
    return f"{text} It needs an energy of {min(energies):g}, and the budget is {budget:g}."
