"""A look-up table as JSON or CSV, in both directions."""

import csv
import json
import re
from collections.abc import Sequence
from itertools import product
from operator import itemgetter
from pathlib import Path
from typing import Any

from clarq_env import InputError
from clarq_env.internal.channels import kind_of
from clarq_env.internal.checks import finite_number, one_of
from clarq_env.internal.files import (
    check_version,
    csv_text,
    json_text,
    plain,
    read_versioned,
    versioned,
)
from clarq_env.internal.scenarios import scenario_from_data, scenario_to_data
from clarq_oracle._results.table_entries import TableEntries
from clarq_oracle._solvers.schedule import ENERGIES, schedule_from_data
from clarq_oracle._tables.c_header import c_header

_KIND, _VERSION = "clarq-table", 2
_OBJECTIVE = ("energy_price", "target_error")  # a table with neither is written as version 1


def check_form(path: Path, prefix: str) -> None:
    one_of("file ending for a table:", path.suffix.lower(), (".json", ".csv", ".h"))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", prefix):
        raise InputError(
            f"The prefix {prefix!r} is not a C name; use letters, digits and _, with a "
            "letter first."
        )


def table_document(table: TableEntries) -> dict[str, Any]:
    scenario = scenario_to_data(table.scenario)
    if kind_of(table.scenario.channel).known:
        del scenario["channel"]
    points = product(table.snr_up_db, table.snr_down_db)
    entries = [
        {"snr_up_db": up, "snr_down_db": down, "log10_error": error, **plain(own)}
        for (up, down), error, own in zip(points, table.log10_errors, table.schedules, strict=True)
    ]
    notes = {"notes": list(table.notes)} if table.notes else {}
    objective = {name: value for name in _OBJECTIVE if (value := getattr(table, name)) is not None}
    content = {"scenario": scenario, **objective, **notes, "entries": entries}
    return versioned(_KIND, _VERSION if objective else 1, content)


def table_text(table: TableEntries, path: Path, prefix: str, remarks: Sequence[str] = ()) -> str:
    """In the form that the path's ending names. Only a header takes `remarks`."""
    if path.suffix.lower() == ".h":
        return c_header(table, prefix, remarks)
    document = table_document(table)
    if path.suffix.lower() == ".json":
        return json_text(document)
    rows = [each | {"format_version": document["format_version"]} for each in document["entries"]]
    rows[0] |= {name: document[name] for name in _OBJECTIVE if name in document}
    rows[0]["scenario"] = json.dumps(document["scenario"])
    if table.notes:
        rows[0]["notes"] = json.dumps(table.notes)
    return csv_text(rows)


def load_table(path: Path) -> TableEntries:
    ending = one_of("file ending for a table to load:", path.suffix.lower(), (".json", ".csv"))
    try:
        document = read_versioned(path, _KIND, _VERSION) if ending == ".json" else _read_csv(path)
        entries = sorted(document["entries"], key=itemgetter("snr_up_db", "snr_down_db"))
        points = [(float(entry["snr_up_db"]), float(entry["snr_down_db"])) for entry in entries]
        up, down = (tuple(sorted(set(axis))) for axis in zip(*points, strict=True))
        if points != list(product(up, down)):
            raise ValueError("its entries do not fill a grid")
        return TableEntries(
            scenario_from_data(document["scenario"]),
            up,
            down,
            tuple(map(schedule_from_data, entries)),
            tuple(finite_number("log10_error", entry["log10_error"]) for entry in entries),
            tuple(map(str, document.get("notes", ()))),
            **{key: finite_number(key, document[key]) for key in _OBJECTIVE if key in document},
        )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (AttributeError, LookupError, TypeError, ValueError, csv.Error) as error:
        raise InputError(f"{path} is damaged, or is not a clarq table: {error!r}.") from None


def _read_csv(path: Path) -> dict[str, Any]:
    # A schedule can be longer than the 128 KiB that the csv module allows a cell by default.
    limit = csv.field_size_limit(2**31 - 1)
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
    finally:
        csv.field_size_limit(limit)
    check_version(path, int(rows[0]["format_version"]), _VERSION)
    (scenario,) = [row["scenario"] for row in rows if row["scenario"]]
    numbers = ("snr_up_db", "snr_down_db", "log10_error", "downlink", *ENERGIES)
    entries = [
        {name: float(row[name]) for name in numbers}
        | {name: [float(each) for each in row[name].split()] for name in ("uplink", "power")}
        for row in rows
    ]
    notes = [note for row in rows for note in json.loads(row.get("notes") or "[]")]
    objective = {name: float(row[name]) for row in rows for name in _OBJECTIVE if row.get(name)}
    return {"scenario": json.loads(scenario), **objective, "notes": notes, "entries": entries}
