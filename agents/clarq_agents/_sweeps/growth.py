"""Adding a request to what a folder holds, or refusing it where the two would be confused."""

import json
import math
import re
import warnings
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from clarq_agents._problems.catalogue import terms_text
from clarq_agents._runs.folder import MANIFEST
from clarq_agents._sweeps.ledger import RUNS, Entry, Group, Ledger, file_name, plain_name
from clarq_agents._sweeps.reuse import place_runs, record_settings
from clarq_env import ClarqWarning, InputError, Scenario
from clarq_env.internal.files import json_text
from clarq_env.internal.scenarios import scenario_from_data, scenario_to_data
from clarq_oracle import evaluate_baseline

DIGEST_LENGTH = 32
"""Release 0.2.0 wrote a longer digest for a scenario with a user's class: one of its code."""


def recognised(
    held: Ledger, asked: Ledger, scenarios: Mapping[str, Scenario], folder: Path
) -> Ledger:
    """With today's digest for each such scenario whose runs have the optimum of an asked one."""
    for (slug, old), new in product(held.scenarios.items(), asked.scenarios.values()):
        if len(old.digest or "") <= DIGEST_LENGTH or old.data != json.loads(json_text(new.data)):
            continue
        best = evaluate_baseline("optimal", scenarios[str(new.name)], samples=held.samples)
        manifests = (folder / RUNS / slug).glob(f"*/*/{MANIFEST}")
        if any(_has_optimum(path, best.log10_error) for path in manifests):
            is_unnamed = old.name == f"scenario-{str(old.digest)[:8]}"
            old.name, old.digest = new.name if is_unnamed else old.name, new.digest
    return held


def _has_optimum(manifest: Path, log10_error: float) -> bool:
    with suppress(LookupError, TypeError, ValueError):
        saved = json.loads(manifest.read_bytes())["score"]["optimal_log10_error"]
        return math.isclose(saved, log10_error, rel_tol=1e-9)
    return False


def grown(held: Ledger, asked: Ledger, folder: Path, known_to_change: Set[str]) -> Ledger:
    """What was asked for comes first, in its order; then the rest of what is held."""
    if held.suite != asked.suite:
        raise _conflict(folder, f"of {'the suite ' + held.suite if held.suite else 'no suite'}")
    if held.problem != asked.problem:
        raise _conflict(folder, f"on {terms_text(held.problem)}")
    if held.reward not in (None, asked.reward):
        raise _conflict(folder, f"with other settings (the reward is {held.reward})")
    if held.samples != asked.samples:
        raise _conflict(folder, f"with other samples ({held.samples})")
    changed = _changed_agents(held, asked)
    left = {
        slug: replace(entry, agents={a: g for a, g in entry.agents.items() if a not in changed})
        for slug, entry in held.scenarios.items()
    }
    places, entries = _places(held, asked, folder), {}
    for slug, entry in zip(places, asked.scenarios.values(), strict=True):
        before = left.pop(slug).agents if slug in left else {}
        groups = {
            agent: _joined(before.pop(agent, None), group, folder, slug, agent)
            for agent, group in entry.agents.items()
        }
        entries[slug] = replace(entry, agents=groups | before)
    ledger = replace(asked, scenarios=entries | left)
    for slug, entry in zip(places, asked.scenarios.values(), strict=True):
        place_runs(folder / RUNS / slug, entries[slug], entry.agents, held.scenarios.get(slug))
    for slug, entry in held.scenarios.items():
        record_settings(folder / RUNS / slug, entry, ledger.scenarios[slug])
    for agent in (each for each in changed if each not in known_to_change):
        warnings.warn(
            f"{agent} has changed since this folder last ran it. The runs of its other version "
            "stay on the disk, and are left out of the results.",
            ClarqWarning,
            stacklevel=1,
        )
    return ledger


def _changed_agents(held: Ledger, asked: Ledger) -> list[str]:
    def versions(ledger: Ledger) -> dict[str, str]:
        groups = (each for entry in ledger.scenarios.values() for each in entry.agents.items())
        return {agent: group.folder for agent, group in groups if group.own}

    before = versions(held)
    return [
        agent
        for agent, now in versions(asked).items()
        if not before.get(agent, now).startswith(now)  # `place_runs` may have added a number
    ]


def _places(held: Ledger, asked: Ledger, folder: Path) -> list[str]:
    """Each asked scenario's folder. A file that is spelt in another way is still that scenario."""
    free, wanted = dict(held.scenarios), list(asked.scenarios.values())
    places: dict[Any, str] = {}
    for entry in wanted:
        for slug in [slug for slug, old in free.items() if old.name == entry.name]:
            if not _same(free.pop(slug), entry):
                raise _other_scenario(folder, entry)
            places[entry.name] = slug
    for entry in wanted:
        stem = re.compile(re.escape(plain_name(str(entry.name))) + r"(-\d+)?")
        alike = (slug for slug, old in free.items() if stem.fullmatch(slug) and _same(old, entry))
        if entry.name not in places and (place := next(alike, None)):
            places[entry.name] = place
            del free[place]
    for entry in (entry for entry in wanted if entry.name not in places):
        namesake = free.get(plain_name(str(entry.name)))
        if namesake and namesake.name is None:
            raise _other_scenario(folder, entry)
        places[entry.name] = file_name(str(entry.name), [*held.scenarios, *places.values()])
    return [places[entry.name] for entry in wanted]


def _same(held: Entry, asked: Entry) -> bool:
    if held.digest or asked.digest:
        return held.digest == asked.digest
    try:  # an earlier release wrote fewer fields
        data = scenario_to_data(scenario_from_data(held.data))
    except InputError:
        return False
    return json.loads(json_text(data)) == json.loads(json_text(asked.data))


def _joined(held: Group | None, asked: Group, folder: Path, slug: str, agent: str) -> Group:
    if held is None:
        return asked
    if held.settings != asked.settings:
        if any((folder / held.run_folder(slug, seed) / MANIFEST).exists() for seed in held.seeds):
            differing = [name for name, v in held.settings.items() if asked.settings.get(name) != v]
            others = ", ".join(f"{name}={held.settings[name]}" for name in differing)
            raise _conflict(folder, f"with other settings ({agent} has {others} on {slug})")
        return asked
    again = set(map(str, asked.seeds))
    failed = {seed: reason for seed, reason in held.failed.items() if seed not in again}
    return replace(asked, seeds=sorted({*held.seeds, *asked.seeds}), failed=failed)


def _other_scenario(folder: Path, entry: Entry) -> InputError:
    return _conflict(folder, f"with other scenarios ({entry.name} is not the same there)")


def _conflict(folder: Path, how: str) -> InputError:
    return InputError(
        f"{folder} holds a sweep {how}. Choose another folder, or replace that sweep with "
        "--overwrite."
    )
