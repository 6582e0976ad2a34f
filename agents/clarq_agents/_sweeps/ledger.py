"""`sweep.json`: all that a folder was ever asked for. Its names are only ever text."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from clarq_agents._problems.problem import NEWEST
from clarq_env import InputError
from clarq_env.internal.checks import whole_number
from clarq_env.internal.files import json_text, read_versioned, versioned, write_file

_KIND = "clarq-sweep"
LEDGER, RUNS = "sweep.json", "runs"
RESULTS_JSON, RESULTS_CSV, REPORT, FIGURES = "results.json", "results.csv", "report.md", "figures"
CURVES_CSV, EPISODES_CSV = "curves.csv", "episodes.csv"
WRITTEN = (RUNS, RESULTS_JSON, RESULTS_CSV, CURVES_CSV, EPISODES_CSV, REPORT, FIGURES)
RESULTS_KIND = "clarq-results"
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d")  # on Windows


@dataclass
class Group:
    """One agent's runs on one scenario.

    Attributes:
        folder: Its name under the scenario's folder. For a user's agent it ends in a digest of the
            code, so each version has runs of its own.
        refused: Why the pair cannot work.
        failed: Why a seed's last try failed, by the seed as text.
    """

    folder: str
    settings: dict[str, Any]
    seeds: list[int]
    own: bool = False
    refused: str | None = None
    failed: dict[str, str] = field(default_factory=dict)

    def run_folder(self, slug: str, seed: int) -> Path:
        """Relative to the sweep's."""
        return Path(RUNS, slug, self.folder, f"seed-{seed}")


@dataclass
class Entry:
    """One scenario.

    Attributes:
        name: As the user gave it. A sweep of format 1 may not have kept it.
        digest: Of a scenario with a class of the user's own, which `data` only names.
        agents: By their names.
    """

    name: str | None
    data: dict[str, Any]
    digest: str | None
    agents: dict[str, Group]


@dataclass
class Ledger:
    reward: str | None
    samples: int
    suite: str | None
    scenarios: dict[str, Entry]
    """By their folders' names."""
    problem: dict[str, Any]
    """The `terms` that all of its problems share."""
    format_version: int

    def write(self, folder: Path) -> None:
        content = {name: v for name, v in asdict(self).items() if name != "problem" or v}
        write_file(folder / LEDGER, json_text(versioned(_KIND, self.format_version, content)))

    @staticmethod
    def read(folder: Path) -> "Ledger":
        found = read_versioned(folder / LEDGER, _KIND, NEWEST.sweep)
        try:
            if found["format_version"] == 1:
                found = _from_format_1(found, _names_in_results(folder))
            entries = {_safe(slug): _entry(**each) for slug, each in found["scenarios"].items()}
            reward, suite = (_text(found[name]) for name in ("reward", "suite"))
            samples, terms = whole_number("samples", found["samples"], 1), found.get("problem", {})
            return Ledger(reward, samples, suite, entries, dict(terms), found["format_version"])
        except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{folder / LEDGER} is damaged ({type(error).__name__}: {error}). Choose another "
                "folder, or replace that sweep with --overwrite."
            ) from None


def check_is_ledger(folder: Path) -> None:
    read_versioned(folder / LEDGER, _KIND, NEWEST.sweep)


def _entry(name: Any, data: Any, digest: Any, agents: Any) -> Entry:
    groups = {agent: Group(**each) for agent, each in agents.items()}
    for group in groups.values():
        _safe(group.folder)
        group.seeds = sorted({whole_number("A seed", seed, 0) for seed in group.seeds})
        group.settings, group.refused = dict(group.settings), group.refused and str(group.refused)
        group.failed = {seed: str(reason) for seed, reason in group.failed.items()}
    json_text([data, agents])  # an infinite number could not be written again
    return Entry(_text(name), dict(data), _text(digest), groups)


def _text(value: Any) -> str | None:
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{value!r:.60} is not text")
    return value


def _safe(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]*", name):
        raise ValueError(f"{name!r:.60} is not the name of a sweep's folder")
    return name


def _from_format_1(found: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """It held one request: the same seeds for all, and the reward among each pair's settings."""
    reward, entries = None, {}
    for slug, data in found["scenarios"].items():
        entries[slug] = {"name": names.get(slug), "data": data, "digest": None, "agents": {}}
    for path, settings in found["settings"].items():
        _, slug, agent = path.split("/")
        reward = settings.pop("reward")
        group = {"folder": agent, "settings": settings, "seeds": found["seeds"]}
        entries[slug]["agents"][agent] = group
    return found | {"format_version": 2, "reward": reward, "suite": None, "scenarios": entries}


def _names_in_results(folder: Path) -> dict[str, str]:
    with suppress(InputError, KeyError, TypeError):
        rows = read_versioned(folder / RESULTS_JSON, RESULTS_KIND, 1)["results"]
        slugs = file_names(dict.fromkeys(row["scenario"] for row in rows))
        return {slug: name for name, slug in slugs.items()}
    return {}


def plain_name(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", Path(name).stem.lower())[:40].strip("-") or "scenario"


def file_name(name: str, taken: Iterable[str] = ()) -> str:
    """A name that is safe on any file system, and is not among `taken`."""
    slug = base = plain_name(name)
    copy = 1
    while slug in taken or _RESERVED.fullmatch(slug):
        copy += 1
        slug = f"{base}-{copy}"
    return slug


def file_names(names: Iterable[str]) -> dict[str, str]:
    """A different one for each scenario's name."""
    slugs: dict[str, str] = {}
    for name in names:
        slugs[name] = file_name(name, slugs.values())
    return slugs
