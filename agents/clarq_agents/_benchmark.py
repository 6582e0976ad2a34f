"""`clarq benchmark` as a function."""

import logging
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from clarq_agents._problems.catalogue import asked_terms
from clarq_agents._runs.training import check_tensorboard
from clarq_agents._sweeps.choices import AgentLike
from clarq_agents._sweeps.collecting import Findings, collect
from clarq_agents._sweeps.request import requested
from clarq_agents._sweeps.results import write_results
from clarq_agents._sweeps.running import run_jobs
from clarq_agents._sweeps.sweep import Sweep, scenario_digest
from clarq_agents._sweeps.worker import RUN
from clarq_env import ClarqWarning, InputError, Scenario
from clarq_env.internal.checks import DEFAULT_SAMPLES, flag, whole_number
from clarq_env.internal.scenarios import ScenarioLike, as_scenario, named_scenarios

_SCENARIO_KEYS = {"preset", "format_version", *(field.name for field in fields(Scenario))}


def benchmark(
    scenarios: ScenarioLike | Iterable[ScenarioLike] | Mapping[str, ScenarioLike] | None = None,
    agents: AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike] | None = None,
    seeds: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    suite: str | None = None,
    reward: str | None = None,
    steps: int | None = None,
    settings: Mapping[str, Any] | None = None,
    first_seed: int = 0,
    samples: int = DEFAULT_SAMPLES,
    workers: int | None = None,
    scheduler: str | None = None,
    tensorboard: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    live: bool = False,
    frames: int | None = None,
    energy_price: float | None = None,
    **scenario_flags: Any,
) -> list[dict[str, Any]]:
    """Train what the folder lacks, write its results and report, and return the `results` rows.

    The rows of the agents that this call names come last. A run that fails stops no other. It gives
    a warning with its traceback, and is kept under `failed` in `results.json`.

    Args:
        scenarios: One or several, or a dictionary from names to them. By default `paper-a`, or with
            `live` the preset `live`.
        agents: One or several, or a dictionary from names to them. Each is a function that takes a
            task, `"file.py:function"`, `"package.module:function"`, or the name of one of this
            package's. Text may begin with `NAME=`. By default each scenario's best.
        seeds: How many; by default 3, or as many as the suite has.
        out: The sweep's folder; by default `results/benchmark`, `results/benchmark-live` or
            `results/SUITE-REWARD`.
        suite: `"clarq-2"`, `"clarq-1"` or `"live-1"`, in place of `scenarios`.
        reward: `"nines"` or `"sampled"`; by default nines, but for `model-based` alone. On the
            live link also `"expected"`, which is the default there, but for `predictor` alone.
        steps: For each run; by default the agent's own, and 200,000 for a function. On the live
            link, 1,000,000 frames.
        settings: What `--set` takes, such as `{"ppo.width": 32}`. Your own agent gets them as
            `task.settings`.
        first_seed: Seeds count up from this one.
        samples: As in `evaluate`.
        workers: Runs at a time; by default one a core.
        scheduler: The address of a Dask cluster to run on.
        tensorboard: A folder to log to.
        overwrite: Replace the sweep that the folder holds.
        live: As in `train`, and so are `frames` and `energy_price`. `live-1` implies it.
        scenario_flags: Changes to every scenario, such as `blocklength=1200` or `snr_db=-12`.
    """
    if RUN in os.environ:
        raise InputError(
            "benchmark was called inside one of its own runs, which imports the agent's file. Put "
            'the call under `if __name__ == "__main__":`.'
        )
    if scheduler and (tensorboard or workers):
        raise InputError("tensorboard and workers apply to local runs; drop them, or scheduler.")
    if tensorboard:
        check_tensorboard()
    workers = None if workers is None else whole_number("workers", workers, 1)
    posed = asked_terms(live, frames, energy_price)
    links = named_scenarios(_by_name(scenarios), scenario_flags, suite is not None, live)
    chosen = dict(settings or {}) | ({} if steps is None else {"steps": steps})
    with _figures_unlogged():  # Stable-Baselines3 imports Matplotlib too
        listed = _listed(agents)
        sweep = requested(links, listed, seeds, first_seed, reward, chosen, samples, suite, posed)
        sweep.solve()
        folder, log = Path(out or sweep.default_folder), Path(tensorboard) if tensorboard else None
        with sweep.opened(folder, flag("overwrite", overwrite)) as missing:
            ended = run_jobs(missing, folder, workers, scheduler, log, lambda *_: None)
            with closing(ended):
                for _ in ended:
                    pass
            findings, document = write_findings(sweep, folder)
    for failure in findings.failures:
        warnings.warn(f"Failed: {failure}", ClarqWarning, stacklevel=2)
    return document["results"]


@contextmanager
def _figures_unlogged() -> Iterator[None]:
    """A report's figures would put thousands of lines into the log of the user's program."""
    loggers = [logging.getLogger(name) for name in ("matplotlib", "fontTools", "PIL")]
    before = [each.propagate for each in loggers]
    try:
        for each in loggers:
            each.propagate = False
        yield
    finally:
        for each, propagate in zip(loggers, before, strict=True):
            each.propagate = propagate


def write_findings(sweep: Sweep, folder: Path) -> tuple[Findings, dict[str, Any]]:
    """Write the results and the report. Also returns what `results.json` now holds."""
    from clarq_agents._reports.markdown import write_report  # Matplotlib is slow to import

    findings = collect(sweep, folder)
    document = write_results(findings, folder)
    write_report(findings, folder)
    return findings, document


def _listed(agents: Any) -> Iterable[AgentLike] | Mapping[str, AgentLike]:
    if isinstance(agents, str):
        return [each.strip() for each in agents.split(",")]
    if agents is None:
        return []
    return agents if isinstance(agents, Iterable) and not callable(agents) else [agents]


def _by_name(scenarios: Any) -> dict[str, ScenarioLike]:
    """A scenario with no name is called after its content, so a folder can take more of them."""
    if scenarios is None:
        return {}
    if isinstance(scenarios, Mapping) and not _SCENARIO_KEYS & scenarios.keys():
        return {str(name): scenario for name, scenario in scenarios.items()}
    if isinstance(scenarios, str | Mapping) or not isinstance(scenarios, Iterable):
        scenarios = [scenarios]
    named: dict[str, ScenarioLike] = {}
    for each in scenarios:
        if isinstance(each, str | os.PathLike):
            named[os.fspath(each)] = each
        else:
            scenario = as_scenario(each)
            named[f"scenario-{scenario_digest(scenario)[:8]}"] = scenario
    return named
