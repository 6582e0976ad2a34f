"""Saying when the paper's shortest-slot rule forbids attempts that would lower the error."""

from dataclasses import replace

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import MarkovRules, ReportedRules, Rules
from clarq_oracle._solvers.outcome import Outcome


def shortest_slot_notes(rules: Rules, starts: Starts, optimum: Outcome, priced: bool) -> list[str]:
    limit = rules.scenario.max_attempt_error
    if limit == 1:
        return []
    effects = []
    if isinstance(rules, ReportedRules):
        effects += _behind_a_report(rules, starts, optimum)
    if isinstance(rules, MarkovRules):
        effects += _on_a_chain(rules, starts)
    if rules.harq.combines and _binds_under_harq(rules, starts, optimum):
        effects.append("each uplink must be long enough to be decoded alone, even under HARQ")
    if priced and not effects and _sends_the_shortest(rules, starts, optimum):
        effects.append("an uplink is as short as it may be")
    gain = "a lower error or less energy" if priced else "a lower error"
    return [
        f"With max_attempt_error={limit:g}, {effect}. The optimum keeps to that rule, so "
        f"max_attempt_error=1, which lifts it, may give {gain}."
        for effect in effects
    ]


def _sends_the_shortest(rules: Rules, starts: Starts, optimum: Outcome) -> bool:
    """In the first attempt on some start, where only the rule forbids a shorter one."""
    frames, least = rules.start_all(starts), max(int(rules.lengths.at(0)), 1)
    first = np.array([(*each.uplink, 0)[0] for each in optimum.schedules])
    power = np.array([(*each.power, 0)[0] for each in optimum.schedules])
    for level in range(len(rules.levels) if len(first) else 0):
        shortest = rules.lengths.at(rules.index_range(frames, level)[0])
        if ((first == shortest) & (first > least) & (power == rules.levels[level])).any():
            return True
    return False


def _behind_a_report(rules: ReportedRules, starts: Starts, optimum: Outcome) -> list[str]:
    reports, frames = rules.reports, rules.start_all(starts)
    true_db = reports.snr_db[reports.behind]
    best_db = np.where(reports.log_prior > LOG_ZERO, true_db, -np.inf).max(axis=1)
    truly = replace(frames, link=rules.link(best_db, best_db))
    barred = np.asarray(rules.can_attempt(truly)) & ~np.asarray(rules.can_attempt(frames))
    if barred.any():
        told_db = reports.report_db[barred].max()
        return [f"a report of {told_db:g} dB allows no attempt, though its true SNR may allow one"]
    shortest = rules.lengths.at(rules.index_range(frames, rules.top_level)[0])
    first = np.array([(*each.uplink, 0)[0] for each in optimum.schedules])
    mostly_better = (np.exp(reports.log_prior) * (true_db > reports.report_db[:, None])).sum(axis=1)
    pinned = (first == shortest) & (first > max(rules.lengths.at(0), 1)) & (mostly_better > 0.5)
    if pinned.any():
        told_db = reports.report_db[pinned].max()
        return [f"a report of {told_db:g} dB asks for longer slots than its likely true SNR needs"]
    return []


def _on_a_chain(rules: MarkovRules, starts: Starts) -> list[str]:
    moves, reached = rules.chain.transition > 0, np.zeros(rules.states, bool)
    reached[starts.state] = True
    for _ in moves:
        reached |= reached @ moves
    frames = rules.start(rules.every_link())
    for symbols in (rules.scenario.blocklength, rules.scenario.blocklength // 2):
        allows = np.asarray(rules.can_attempt(replace(frames, remaining=symbols)))
        stuck = reached & ~allows & (moves @ allows)
        if stuck.any() and rules.cap != 1:
            snr_db = rules.chain.snr_up_db[stuck].max()
            return [
                f"the state at {snr_db:g} dB allows no attempt with {symbols:,} symbols left, "
                "which ends the frame before the channel can recover"
            ]
    return []


def _binds_under_harq(rules: Rules, starts: Starts, optimum: Outcome) -> bool:
    """Unless one schedule shows otherwise, it does wherever the rule forbids a length."""
    frames, least = rules.start_all(starts), max(int(rules.lengths.at(0)), 1)
    shortest = np.asarray(rules.lengths.at(rules.index_range(frames, rules.top_level)[0]))
    weakest = rules.every_link() if isinstance(rules, MarkovRules) else frames.link
    if rules.cap == 1 or np.array(weakest.shortest_up).max() <= least:
        return False
    if not (schedule := optimum.schedule) or not schedule.uplink or rules.several_levels:
        return True
    has_room = schedule.downlink > least + rules.gap
    may_add_one = has_room and len(schedule.uplink) != rules.cap
    return min(schedule.uplink) <= shortest.item() or may_add_one
