"""A sweep over scenarios, agents and seeds, kept in a folder so that it can be resumed and grown.

The folder holds `sweep.json`, which says what was asked for, and `runs/SCENARIO/AGENT/seed-K`. A
run's manifest appears only once the run is whole, so those without one are the ones still to do.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from clarq_agents._learners.learner import MAX_COUNT
from clarq_agents._own.agent import OwnAgent
from clarq_agents._own.snapshot import snapshot
from clarq_agents._own.training import OwnRecipe
from clarq_agents._problems.problem import Problem
from clarq_agents._runs.folder import MANIFEST
from clarq_agents._runs.recipe import Recipe
from clarq_agents._sweeps import ledger as files
from clarq_agents._sweeps.choices import AgentLike, chosen_agents, settings_by_agent
from clarq_agents._sweeps.growth import DIGEST_LENGTH, grown, recognised
from clarq_agents._sweeps.ledger import Entry, Group, Ledger, file_names, plain_name
from clarq_agents._sweeps.reuse import warn_of_reuse
from clarq_agents._sweeps.suites import Draw, Suite
from clarq_env import InputError, Scenario
from clarq_env.internal.channels import SAMPLE_VERSION
from clarq_env.internal.checks import whole_number
from clarq_env.internal.files import PARTIAL_SUFFIX, check_writable, contents, json_text, remove
from clarq_env.internal.scenarios import scenario_to_data
from clarq_oracle import evaluate_baseline

_DIGEST_SAMPLES = 256
_LOCK = ".lock"


@dataclass(frozen=True)
class Job:
    scenario: str
    """The scenario's name, as the user gave it."""
    recipe: Recipe | OwnRecipe
    folder: Path = Path()
    """Relative to the sweep's, once that is open."""

    def __str__(self) -> str:
        seed = self.recipe.seed
        return f"{self.scenario.removesuffix(f' of seed {seed}')}, {self.recipe.agent}, seed {seed}"


@dataclass(frozen=True)
class Sweep:
    """One request. A folder may hold more."""

    problems: dict[str, Problem]
    jobs: list[Job]
    asked: Ledger
    suite: Suite | None
    seeds: Sequence[int]
    draws: Mapping[str, Draw]
    """By the scenario's name, if each seed has links of its own."""

    @property
    def form(self) -> Problem:
        """Any of its problems, which differ only in their scenarios."""
        return next(iter(self.problems.values()))

    @property
    def default_folder(self) -> Path:
        """A suite's two tracks are two sweeps."""
        name = f"{self.suite.name}-{self.asked.reward}" if self.suite else self.form.folder_name
        return Path("results", name)

    @staticmethod
    def planned(
        problems: dict[str, Problem],
        agents: Iterable[AgentLike] | Mapping[str, AgentLike],
        seeds: Sequence[int],
        reward: str,
        settings: Mapping[str, Any],
        suite: Suite | None = None,
        draws: Mapping[str, Draw] | None = None,
    ) -> "Sweep":
        """With no `agents`, each scenario gets its default, and a suite trains nothing."""
        form = next(iter(problems.values()))
        given, jobs, entries = chosen_agents(agents, form), [], {}
        chosen = {
            name: given if given or suite else {problem.default_agent(reward): None}
            for name, problem in problems.items()
        }
        everyone = {agent: own for each in chosen.values() for agent, own in each.items()}
        changes = settings_by_agent(settings, everyone, form)
        last_seed = whole_number("seed", seeds[-1], 0, 2**53)
        budget, suite_name = (suite.steps, suite.name) if suite else (None, None)
        for name, slug in file_names(problems).items():
            problem, groups = problems[name], {}
            its_seeds = [draws[name].seed] if draws else list(seeds)
            for agent, own in chosen[name].items():
                recipe: Recipe | OwnRecipe
                handed = dict(changes[agent])
                if own:
                    steps = handed.pop("steps", budget or form.own_steps)
                    steps = whole_number("steps", steps, 1, MAX_COUNT)
                    recipe = OwnRecipe(own, problem, reward, steps, last_seed, handed)
                    group = Group(_folder_of(own), {"steps": steps, **handed}, its_seeds, own=True)
                elif reason := _refusal(agent, problem, reward):
                    groups[agent] = Group(agent, {}, its_seeds, refused=reason)
                    continue
                else:
                    recipe = Recipe.checked(problem, agent, last_seed, reward, handed, budget)
                    group = Group(agent, asdict(recipe.learner), its_seeds)
                groups[agent] = group
                jobs += [Job(name, replace(recipe, seed=seed)) for seed in its_seeds]
            data, digest = scenario_to_data(problem.scenario), _own_digest(problem.scenario, name)
            entries[slug] = Entry(name, data, digest, groups)
        asked = Ledger(reward, form.samples, suite_name, entries, form.terms, form.formats.sweep)
        if draws:  # an interrupted sweep then has whole seeds
            jobs.sort(key=lambda job: job.recipe.seed)
        return Sweep(problems, jobs, asked, suite, seeds, draws or {})

    def solve(self) -> None:
        """What cannot be scored is refused before any training. A suite is known to be solvable."""
        for problem in () if self.suite else self.problems.values():
            problem.check()

    @contextmanager
    def opened(self, folder: Path, overwrite: bool) -> Iterator[list[Job]]:
        """Hold the folder for this sweep, and give the jobs that it still lacks."""
        check_writable(folder)
        folder.mkdir(parents=True, exist_ok=True)
        held = contents(folder) - {_LOCK}
        if held and files.LEDGER not in held:
            raise InputError(
                f"{folder} holds files that are not a sweep's. Choose a new or empty folder."
            )
        try:
            lock = FileLock(folder / _LOCK).acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another sweep is running in {folder}. Wait for it, or choose another folder."
            ) from None
        with lock:
            ledger = self._claim(folder, overwrite)
            slugs = {entry.name: slug for slug, entry in ledger.scenarios.items()}
            missing, reused = [], []
            for job in self.jobs:
                slug = slugs[job.scenario]
                group = ledger.scenarios[slug].agents[job.recipe.agent]
                job = replace(job, folder=group.run_folder(slug, job.recipe.seed))
                if not (folder / job.folder / MANIFEST).exists():
                    missing.append(job)
                elif isinstance(job.recipe, OwnRecipe):
                    reused.append(job.recipe.agent)
            if reused:
                warn_of_reuse(reused, folder)
            yield missing

    def _claim(self, folder: Path, overwrite: bool) -> Ledger:
        ledger, doomed = self.asked, list(folder.rglob(f".*{PARTIAL_SUFFIX}"))  # left by a kill
        if (folder / files.LEDGER).exists():
            if overwrite:
                files.check_is_ledger(folder)
                doomed += [folder / name for name in files.WRITTEN]
            else:
                scenarios = {name: each.scenario for name, each in self.problems.items()}
                held = recognised(Ledger.read(folder), self.asked, scenarios, folder)
                own = (job.recipe.code for job in self.jobs if isinstance(job.recipe, OwnRecipe))
                # A warning has said of these that they are trained again on every call.
                never_the_same = {agent.name for agent in own if not agent.is_whole}
                ledger = grown(held, self.asked, folder, never_the_same)
        for path in doomed:
            remove(path)
        ledger.write(folder)
        return ledger


def _refusal(agent: str, problem: Problem, reward: str) -> str | None:
    learner = problem.learner_class(agent)
    try:
        problem.options(learner.tuned_for(problem.scenario), reward)
    except InputError as reason:
        return str(reason)
    return None


def _folder_of(own: OwnAgent) -> str:
    """Without weights a run cannot be scored again, so another sample needs other runs too."""
    version = f"{own.name} {own.digest} {SAMPLE_VERSION}".encode(errors="surrogatepass")
    words = Path(own.name).name.replace(".py:", "-").replace(".", "-")
    return f"{plain_name(words)}-{hashlib.sha256(version).hexdigest()[:12]}"


def scenario_digest(scenario: Scenario) -> str:
    own = _own_digest(scenario)
    return own or hashlib.sha256(json_text(scenario_to_data(scenario)).encode()).hexdigest()


def has_own_class(scenario: Scenario) -> bool:
    parts = scenario_to_data(scenario).values()
    return any(isinstance(part, dict) and part["kind"] == "custom" for part in parts)


def _own_digest(scenario: Scenario, name: str | None = None) -> str | None:
    """A scenario with a class of the user's own is known by what it does: channels and errors."""
    if not has_own_class(scenario):
        return None
    if name is not None:  # what cannot be sent is refused before any run
        subject = f"The scenario {name}"
        snapshot(scenario, subject).warn(subject, "which may make it another problem")
    channels = evaluate_baseline("optimal", scenario, samples=_DIGEST_SAMPLES).by_channel
    numbers = [f"{number:.6g}" for column in vars(channels).values() for number in column]
    data = scenario_to_data(scenario)
    return hashlib.sha256(json_text([data, numbers]).encode()).hexdigest()[:DIGEST_LENGTH]
