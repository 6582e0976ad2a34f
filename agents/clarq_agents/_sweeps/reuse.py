"""Which saved runs of a user's agent count: those of its code, its settings and its steps.

The code's digest names the folder. The ledger knows only the settings of the version that it now
lists, so each run records its own, and a request with others gets another folder.
"""

import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from clarq_agents._own.snapshot import warn_always
from clarq_agents._runs.folder import MANIFEST
from clarq_agents._sweeps.ledger import Entry, Group
from clarq_env import ClarqWarning
from clarq_env.internal.files import json_text, write_file


def place_runs(runs: Path, entry: Entry, asked: Iterable[str], held: Entry | None) -> None:
    """Give each asked agent the first folder in `runs` of which all runs count for it."""
    for agent in asked:
        group, listed = entry.agents[agent], held.agents.get(agent) if held else None
        if group.own:
            others = (f"{group.folder}-{number}" for number in count(2))
            groups = (replace(group, folder=name) for name in chain([group.folder], others))
            entry.agents[agent] = next(each for each in groups if _all_count(runs, each, listed))


def _all_count(runs: Path, group: Group, listed: Group | None) -> bool:
    """A run of 0.3.0 or earlier has the settings of the ledger, while that lists its folder."""
    assumed = listed.settings if listed and listed.folder == group.folder else None
    wanted = json.dumps(group.settings, sort_keys=True)  # as text, 1 is not True
    return all(
        json.dumps(manifest.get("settings", assumed), sort_keys=True) == wanted
        and not manifest.get("unsent")
        for _, manifest in _manifests(runs / group.folder)
    )


def warn_of_reuse(agents: list[str], folder: Path) -> None:
    """`agents` has the name of each run that is not trained again."""
    notice = (
        f"Reusing {len(agents)} saved run(s) of {', '.join(dict.fromkeys(agents))} in {folder}, "
        "since the code and the settings are the same. A sweep cannot notice a change in a data "
        "file, an installed library or its state, and may miss an environment variable. To train "
        "again, choose another folder, or replace the sweep with --overwrite (overwrite=True)."
    )
    try:
        warn_always(notice)
    except ClarqWarning:  # nothing is wrong, so a program that makes warnings errors must go on
        warnings.showwarning(notice, ClarqWarning, __file__, 0)


def record_settings(runs: Path, held: Entry, now: Entry) -> None:
    """Write into such older runs what the ledger is about to forget."""
    for group in held.agents.values():
        if group.own and group.folder not in (each.folder for each in now.agents.values()):
            for path, manifest in _manifests(runs / group.folder):
                if "settings" not in manifest:
                    write_file(path, json_text(manifest | {"settings": group.settings}))


def _manifests(folder: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """One that is damaged is passed over here, and named when the results are collected."""
    for path in sorted(folder.glob(f"seed-*/{MANIFEST}")):
        with suppress(OSError, TypeError, ValueError, RecursionError):
            manifest = dict(json.loads(path.read_bytes()))
            json_text(manifest)
            yield path, manifest
