"""Reading a sweep's folder back: every run in it, beside the baselines."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from clarq_agents._problems.problem import Problem
from clarq_agents._runs.folder import MANIFEST
from clarq_agents._runs.loading import opened_run
from clarq_agents._runs.run import package_versions
from clarq_agents._runs.scored import load_scored
from clarq_agents._sweeps.comparison import AnyRun, Comparison
from clarq_agents._sweeps.ledger import RUNS, Entry, Group, Ledger
from clarq_agents._sweeps.recorded import add_recorded, recorded_baselines
from clarq_agents._sweeps.suites import Suite
from clarq_agents._sweeps.sweep import Sweep
from clarq_env import ClarqWarning, InputError
from clarq_env.internal.scenarios import scenario_from_data


@dataclass(frozen=True)
class Findings:
    comparisons: list[Comparison]
    reward: str
    suite: Suite | None
    failures: list[str]
    """Of the runs that this request asked for, each as `job: reason`."""
    named: set[tuple[str, str]]
    """The (task, agent) pairs that this request asked for."""
    seeds: Sequence[int]
    """Those that it asked for. A suite's score is over them alone."""

    @property
    def form(self) -> Problem:
        """Any of its problems, which differ only in their scenarios."""
        return self.comparisons[0].problem


def collect(sweep: Sweep, folder: Path) -> Findings:
    """All of a resumed sweep is on one sample: a run whose sample may differ is scored afresh."""
    ledger, comparisons = Ledger.read(folder), {}
    if sweep.draws:  # the links of other seeds stay out
        asked = {slug: each for slug, each in ledger.scenarios.items() if each.name in sweep.draws}
        ledger = replace(ledger, scenarios=asked)
    for entry in ledger.scenarios.values() if sweep.suite else ():
        entry.agents = {
            agent: replace(group, seeds=[seed for seed in group.seeds if seed in sweep.seeds])
            for agent, group in entry.agents.items()
        }
    named = {job.recipe.agent for job in sweep.jobs}
    reward, recorded = str(ledger.reward), recorded_baselines(sweep.suite) if sweep.suite else {}
    for slug, entry in ledger.scenarios.items():
        name = entry.name or slug
        problem = sweep.problems.get(name) or _rebuilt(entry, sweep.form)
        if problem is None:
            warnings.warn(
                f"{name} is left out of the results: its folder cannot rebuild it, as when it has "
                "a class of your own. Its runs are kept; name it again to have them.",
                ClarqWarning,
                stacklevel=1,
            )
            continue
        comparisons[name] = each = Comparison(name, problem, reward, sweep.draws.get(name))
        each.baselines, each.refused = problem.baselines(
            sweep.suite is not None, folder / RUNS / slug, recorded.get(each.draw, {})
        )
        for agent, group in entry.agents.items():
            if group.own and group.seeds and agent not in named:
                each.unchecked.append(agent)
            _add_runs(each, agent, group, folder, slug)
    found = list(comparisons.values())
    if sweep.suite:
        if not sweep.draws:
            _level(found, ledger)
        add_recorded(found, sweep.suite, reward)
    failures = [
        f"{job}: {reason}"
        for job in sweep.jobs
        if (reason := comparisons[job.scenario].failed.get((job.recipe.agent, job.recipe.seed)))
    ]
    asked_for = {entry.name: entry.agents for entry in sweep.asked.scenarios.values()}
    pairs = {(each.task, agent) for each in found for agent in asked_for.get(each.name, ())}
    return Findings(found, reward, sweep.suite, failures, pairs, sweep.seeds)


def _rebuilt(entry: Entry, form: Problem) -> Problem | None:
    try:
        return None if entry.digest else replace(form, scenario=scenario_from_data(entry.data))
    except InputError:
        return None


def _add_runs(comparison: Comparison, agent: str, group: Group, folder: Path, slug: str) -> None:
    problem = comparison.problem
    if group.refused:
        comparison.refused[agent] = group.refused
        return
    for seed in group.seeds:
        path = folder / group.run_folder(slug, seed)
        run: AnyRun
        try:
            if not (path / MANIFEST).exists():
                if str(seed) in group.failed:
                    comparison.failed[agent, seed] = group.failed[str(seed)]
                else:
                    comparison.unfinished.setdefault(agent, []).append(seed)
                continue
            if group.own:
                run = load_scored(path, agent, problem, comparison.baselines)
            else:
                run = opened_run(path, problem.scenario, problem.samples, afresh=False)
        except InputError as reason:
            comparison.failed[agent, seed] = f"{reason} Delete that folder to train it again."
        except ModuleNotFoundError as error:
            if error.name != "clarq[agents]":
                raise
            comparison.refused[agent] = f"its runs are kept, but cannot be opened here. {error}"
            return
        else:
            comparison.runs.setdefault(agent, []).append(run)


def _level(comparisons: list[Comparison], ledger: Ledger) -> None:
    """On presets, a seed counts once it has ended on every task, whether well or badly."""
    entries = {entry.name: entry for entry in ledger.scenarios.values()}
    versions = package_versions()

    def without_run(each: Comparison, agent: str) -> set[int]:
        group = entries[each.name].agents.get(agent)
        if group and group.refused:
            return set(group.seeds)
        return {seed for name, seed in each.failed if name == agent}

    for agent in dict.fromkeys(agent for entry in entries.values() for agent in entry.agents):
        ended = [
            without_run(each, agent) | {run.seed for run in each.runs.get(agent, ())}
            for each in comparisons
        ]
        whole = set.intersection(*ended)
        for each, seeds in zip(comparisons, ended, strict=True):
            if partial := seeds - whole:
                each.unfinished[agent] = sorted({*each.unfinished.get(agent, ()), *partial})
            each.runs[agent] = [run for run in each.runs.get(agent, ()) if run.seed in whole]
            if not each.runs[agent]:
                del each.runs[agent]
            for seed in sorted(without_run(each, agent) & whole):
                each.stand_ins[agent, seed] = versions
