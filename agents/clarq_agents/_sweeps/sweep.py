"""A sweep over scenarios, agents and seeds, kept in a folder so that it can be resumed.

The folder holds `sweep.json`, which says what was asked for, and `runs/SCENARIO/AGENT/seed-K`. A
run's manifest appears only once the run is whole, so those without one are the ones still to do.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from clarq_agents._learners.catalogue import LEARNERS, learner_class
from clarq_agents._runs.folder import MANIFEST
from clarq_agents._runs.recipe import Recipe, default_agent
from clarq_env import InputError, Scenario
from clarq_env.internal import (
    PARTIAL_SUFFIX,
    check_writable,
    contents,
    json_text,
    one_of,
    read_versioned,
    remove,
    scenario_to_data,
    versioned,
    write_file,
)

_KIND, _VERSION = "clarq-sweep", 1
_MANIFEST, _LOCK, _RUNS = "sweep.json", ".lock", "runs"
RESULTS_JSON, RESULTS_CSV, REPORT, FIGURES = "results.json", "results.csv", "report.md", "figures"


@dataclass(frozen=True)
class Job:
    scenario: str
    """The scenario's name, as the user gave it."""
    folder: Path
    """Relative to the sweep's."""
    recipe: Recipe

    def __str__(self) -> str:
        return f"{self.scenario}, {self.recipe.agent}, seed {self.recipe.seed}"


@dataclass(frozen=True)
class Sweep:
    scenarios: dict[str, Scenario]
    samples: int
    jobs: list[Job]
    refused: dict[tuple[str, str], str]
    """Why a (scenario, agent) pair cannot work."""

    @staticmethod
    def planned(
        scenarios: dict[str, Scenario],
        agents: Sequence[str],
        seeds: Sequence[int],
        reward: str,
        settings: Mapping[str, Any],
        samples: int,
    ) -> "Sweep":
        """With no `agents`, each scenario gets its default. A setting is `name` or `agent.name`."""
        jobs, refused, slugs = [], {}, file_names(scenarios)
        chosen = {
            name: [one_of("agent", agent, LEARNERS) for agent in dict.fromkeys(agents)]
            or [default_agent(scenario, reward)]
            for name, scenario in scenarios.items()
        }
        own_settings = _settings_by_agent(
            settings, sorted({a for each in chosen.values() for a in each})
        )
        for name, scenario in scenarios.items():
            for agent in chosen[name]:
                try:
                    learner_class(agent).tuned_for(scenario).options(scenario, reward)
                except InputError as reason:
                    refused[name, agent] = str(reason)
                    continue
                recipe = Recipe.checked(
                    scenario, agent, seeds[-1], reward, own_settings[agent], samples
                )
                folder = Path(_RUNS, slugs[name], agent)
                jobs += [
                    Job(name, folder / f"seed-{seed}", replace(recipe, seed=seed)) for seed in seeds
                ]
        return Sweep(scenarios, samples, jobs, refused)

    @contextmanager
    def opened(self, folder: Path, overwrite: bool) -> Iterator[list[Job]]:
        """Hold the folder for this sweep, and give the jobs that it still lacks."""
        check_writable(folder)
        folder.mkdir(parents=True, exist_ok=True)
        held = contents(folder) - {_LOCK}
        if held and _MANIFEST not in held:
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
            self._claim(folder, overwrite)
            yield [job for job in self.jobs if not (folder / job.folder / MANIFEST).exists()]

    def _claim(self, folder: Path, overwrite: bool) -> None:
        wanted = json.loads(json_text(self._description()))
        doomed = list(folder.rglob(f".*{PARTIAL_SUFFIX}"))  # left by a kill
        if (folder / _MANIFEST).exists():
            found = read_versioned(folder / _MANIFEST, _KIND, _VERSION)
            differing = [key for key in wanted if found.get(key) != wanted[key]]
            if overwrite:
                doomed += [
                    folder / name for name in (_RUNS, RESULTS_JSON, RESULTS_CSV, REPORT, FIGURES)
                ]
            elif differing:
                raise InputError(
                    f"{folder} holds a sweep with other {' and other '.join(differing)}. "
                    "Choose another folder, or replace that sweep with --overwrite."
                )
        for path in doomed:
            remove(path)
        if overwrite or not (folder / _MANIFEST).exists():
            write_file(folder / _MANIFEST, json_text(versioned(_KIND, _VERSION, wanted)))

    def _description(self) -> dict[str, Any]:
        recipes = {job.folder.parent.as_posix(): job.recipe for job in self.jobs}
        return {
            "agents": sorted({recipe.agent for recipe in recipes.values()}),
            "seeds": sorted({job.recipe.seed for job in self.jobs}),
            "samples": self.samples,
            "settings": {
                name: {"reward": recipe.options.reward, **asdict(recipe.learner)}
                for name, recipe in recipes.items()
            },
            "scenarios": {
                slug: scenario_to_data(self.scenarios[name])
                for name, slug in file_names(self.scenarios).items()
            },
        }


def file_names(names: Sequence[str] | Mapping[str, Any]) -> dict[str, str]:
    """For each scenario's name, a different name that is safe on any file system."""
    slugs: dict[str, str] = {}
    for name in names:
        slug = base = (
            re.sub(r"[^a-z0-9]+", "-", Path(name).stem.lower())[:40].strip("-") or "scenario"
        )
        copy = 1
        while slug in slugs.values():
            copy += 1
            slug = f"{base}-{copy}"
        slugs[name] = slug
    return slugs


def _settings_by_agent(
    settings: Mapping[str, Any], agents: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """A plain name applies to every agent that has it, and `agent.name` wins over it."""
    names = {agent: [field.name for field in fields(learner_class(agent))] for agent in agents}
    plain = {name: None for each in names.values() for name in each}
    for key in settings:
        agent, dot, name = key.rpartition(".")
        one_of(
            "setting", name, names[one_of("agent in this sweep:", agent, agents)] if dot else plain
        )
    return {
        agent: {
            name: settings[key]
            for name in names[agent]
            for key in (name, f"{agent}.{name}")
            if key in settings
        }
        for agent in agents
    }
