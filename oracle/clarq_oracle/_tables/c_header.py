"""A look-up table as a C99 header: constant arrays and a look-up that needs no heap."""

import hashlib
import re
import textwrap
from collections.abc import Sequence
from itertools import accumulate
from string import Template

import numpy as np

from clarq_env.internal.channels import rounding_of
from clarq_env.internal.codes import code_label
from clarq_env.internal.rules import BASIC, require_known, rules_of
from clarq_env.internal.scenarios import code_data, slots_of, slots_text
from clarq_oracle._results.table_entries import TableEntries
from clarq_oracle._tables.objectives import objective_text, target_met_from_db
from clarq_oracle._tables.promise import promise_text

_C_SIZES = {"uint8_t": 1, "uint16_t": 2, "uint32_t": 4, "double": 8}

# Nothing that a user typed reaches this text except checked numbers, the checked prefix, and
# remarks from which all that C could act on is taken.
_HEADER = Template("""\
/* Optimal CLARQ schedules, written by `clarq table`.
 *
 * Attempt k, from 0, sends uplink[k] symbols at the power power_levels[level ? level[k] : 0].
 * After each NACK, make the next attempt; after the last, give the frame up. After an ACK, the
 * downlink gets all symbols that are left.
 * Built for max_attempt_error $max_attempt_error, HARQ mode "$harq" and energy budget $budget.$more
 */
#ifndef ${P}_TABLE_${digest}_H
#define ${P}_TABLE_${digest}_H
#ifdef ${P}_TABLE_H
#error "Another table with the prefix $p is already included. Give each its own --prefix."
#endif
#define ${P}_TABLE_H

#include <stddef.h>
#include <stdint.h>

#define ${P}_FORMAT_VERSION 1
#define ${P}_BLOCKLENGTH $blocklength
#define ${P}_PAYLOAD_BITS $payload_bits
#define ${P}_FEEDBACK_SYMBOLS $feedback_symbols$rule_lines
#define ${P}_UP_POINTS $up_points
#define ${P}_DOWN_POINTS $down_points$step_line

typedef $slot_type ${p}_slot;

typedef struct {
    size_t attempts;       /* 0: no schedule, and the frame is lost */
    const ${p}_slot *uplink; /* symbols in each attempt */
    const uint8_t *level;  /* indices into power_levels; NULL if there is only one level */
    const double *power_levels;
} ${p}_schedule;

$arrays
/* By its bits, since under -ffast-math a comparison cannot tell. */
static inline int ${p}_is_nan(double value)
{
    volatile union { double number; uint64_t wide; uint32_t narrow; } bits;
    bits.number = value;
    if (sizeof(double) == sizeof(uint32_t)) {
        return (bits.narrow & UINT32_C(0x7fffffff)) > UINT32_C(0x7f800000);
    }
    return (bits.wide & UINT64_C(0x7fffffffffffffff)) > UINT64_C(0x7ff0000000000000);
}

/* How many grid points are at or below snr_db. */
static inline size_t ${p}_rank(const double *grid, size_t points, double snr_db)
{
    size_t low = 0, high = points;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (grid[middle] <= snr_db) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* The same, but 0 for NaN; and a point as a float counts as that point, though it be lower. */
static inline size_t ${p}_grid_rank(const double *grid, size_t points, double snr_db)
{
    size_t rank = ${p}_rank(grid, points, snr_db);
    if (${p}_is_nan(snr_db)) {
        return 0;
    }
    if (rank < points) {
        volatile float next = (float)grid[rank];
        if ((double)next <= snr_db && (double)next >= snr_db) {
            return rank + 1;
        }
    }
    return rank;
}
$to_report
/* Each SNR rounds down to the grid. Above it the top entry serves; below it, none does. */
static inline ${p}_schedule ${p}_lookup(double snr_up_db, double snr_down_db)
{
    ${p}_schedule schedule = {0, NULL, NULL, ${p}_power_levels};
    size_t row = ${p}_grid_rank(${p}_snr_up_db, ${P}_UP_POINTS, $up);
    size_t column = ${p}_grid_rank(${p}_snr_down_db, ${P}_DOWN_POINTS, $down);
    if (row > 0 && column > 0) {
        size_t entry = (row - 1) * ${P}_DOWN_POINTS + (column - 1);
        size_t first = ${p}_first[entry];
        schedule.attempts = ${p}_first[entry + 1] - first;
        schedule.uplink = ${p}_uplink + first;$level_line
    }
    return schedule;
}
$by_report
#endif
""")

_TO_REPORT = Template("""
/* A raw measurement becomes $rule.
 * Beyond either end it becomes the report at that end. NaN stays NaN. */
static inline double ${p}_report(double measured_db)
{
    size_t rank = ${p}_rank(${p}_report_from_db, $reports, measured_db);
    return ${p}_is_nan(measured_db) ? measured_db : ${p}_report_db[rank > 0 ? rank - 1 : 0];
}
""")

_BY_REPORT = Template("""
/* The schedule for one raw measurement, which serves both directions. Do not round it first. */
static inline ${p}_schedule ${p}_lookup_report(double measured_db)
{
    return ${p}_lookup(measured_db, measured_db);
}
""")


def header_bytes(table: TableEntries) -> int:
    """The memory that the header's arrays take on a device."""
    return sum(_C_SIZES[kind] * len(values) for kind, values in _arrays(table).values())


def c_header(table: TableEntries, prefix: str, remarks: Sequence[str] = ()) -> str:
    scenario, arrays = table.scenario, _arrays(table)
    require_known(rules_of(scenario), BASIC | {"retry_symbols"}, "A C header")
    level_line = f"\n        schedule.level = {prefix}_level + first;"
    parts = dict(
        vars(scenario),
        p=prefix,
        P=prefix.upper(),
        budget=scenario.energy_budget or "none",
        more=_remarks(table) + "\n *" + _comment([promise_text(table), *remarks]),
        rule_lines="".join(
            f"\n#define {prefix.upper()}_{name.upper()} {value}"
            for name, value in _constants(table).items()
        ),
        up_points=len(table.snr_up_db),
        down_points=len(table.snr_down_db),
        slot_type=arrays["uplink"][0],
        arrays="\n".join(_c_array(f"{prefix}_{name}", *array) for name, array in arrays.items()),
        level_line=level_line if "level" in arrays else "",
        **_report_parts(table, prefix),
    )
    # The include guard is this table's own, so that another with its prefix is not skipped.
    digest = hashlib.sha256(_HEADER.substitute(parts, digest="").encode()).hexdigest()
    return _HEADER.substitute(parts, digest=digest[:12].upper())


def _constants(table: TableEntries) -> dict[str, object]:
    """Those that only some headers have."""
    rules = ("downlink_bits", "max_attempts", "retry_symbols")
    values = {name: getattr(table.scenario, name) for name in rules}
    values |= {"energy_price": table.energy_price, "target_error": table.target_error}
    constants: dict[str, object] = {name: value for name, value in values.items() if value}
    per_entry = table.target_error and not rounding_of(table.scenario.channel)
    if per_entry and (from_db := target_met_from_db(table)) is not None:
        constants["target_met_from_db"] = f"({from_db!r})"
    return constants


def _report_parts(table: TableEntries, prefix: str) -> dict[str, str]:
    """What only the header of a reported channel has."""
    rounding = rounding_of(table.scenario.channel)
    if rounding is None:
        absent = dict.fromkeys(("step_line", "to_report", "by_report"), "")
        return absent | {"up": "snr_up_db", "down": "snr_down_db"}
    rule, step_line = "the nearest report, the lower in a tie", ""
    if rounding.step_db is not None:
        rule = f"the nearest multiple of {rounding.step_db:g} dB, the even one in a tie"
        step_line = f"\n#define {prefix.upper()}_REPORT_STEP_DB {rounding.step_db!r}"
    return {
        "step_line": step_line,
        "to_report": _TO_REPORT.substitute(p=prefix, rule=rule, reports=len(rounding.report_db)),
        "by_report": _BY_REPORT.substitute(p=prefix),
        "up": f"{prefix}_report(snr_up_db)",
        "down": f"{prefix}_report(snr_down_db)",
    }


def _remarks(table: TableEntries) -> str:
    scenario, remarks = table.scenario, []
    if (code := code_data(scenario)) != "normal":
        remarks.append(f"Errors are those of {code_label(code)}.")
    if objective := objective_text(table):
        remarks.append(objective)
    if slots := slots_of(scenario):
        remarks.append(f"An uplink may have {slots_text(slots)} symbols.")
    if missed := scenario.missed_nack:
        remarks.append(f"A NACK is missed with a chance of {missed:g}.")
    if retry := scenario.retry_symbols:
        remarks.append(f"After a NACK, {retry} more symbols pass before the next attempt.")
    return _comment([*remarks, *table.notes])


def _comment(remarks: Sequence[str]) -> str:
    text = re.sub(r"[^\w .,:;()'+=%-]", "_", " ".join(remarks), flags=re.ASCII)
    text = re.sub(r"(--[a-z-]+ \d+)(?: (?=--))?", lambda flag: flag[0].replace(" ", "~"), text)
    lines = textwrap.wrap(text, 96, break_on_hyphens=False)  # flags stay whole, on one line
    return "".join(f"\n * {line}" for line in lines).replace("~", " ")


def _arrays(table: TableEntries) -> dict[str, tuple[str, Sequence[float | str]]]:
    levels = tuple(table.scenario.power_levels)
    first = list(accumulate((len(each.uplink) for each in table.schedules), initial=0))
    # C has no empty arrays, hence `or [0]`.
    slots = [slot for each in table.schedules for slot in each.uplink] or [0]
    arrays: dict[str, tuple[str, Sequence[float | str]]] = {
        "snr_up_db": ("double", table.snr_up_db),
        "snr_down_db": ("double", table.snr_down_db),
        "power_levels": ("double", levels),
        "first": (_unsigned(first[-1]), first),
        "uplink": (_unsigned(table.scenario.blocklength), slots),
    }
    if rounding := rounding_of(table.scenario.channel):
        reports = rounding.report_db.tolist()
        arrays["report_db"] = ("double", reports)
        arrays["report_from_db"] = ("double", [*reports[:1], *map(_edge, rounding.edges_db)])
    if len(levels) > 1:
        indices = [levels.index(power) for each in table.schedules for power in each.power]
        arrays["level"] = ("uint8_t", indices or [0])
    return arrays


def _edge(least_db: np.float64) -> str:
    """A 32-bit double would round an edge to the nearest, and might let in a value below it."""
    narrow = np.float32(least_db)
    if float(narrow) < least_db:
        narrow = np.nextafter(narrow, np.float32(np.inf))
    return f"sizeof(double) > 4 ? {float(least_db)!r} : {float(narrow)!r}"


def _unsigned(largest: int) -> str:
    return "uint16_t" if largest < 2**16 else "uint32_t"


def _c_array(name: str, kind: str, values: Sequence[float | str]) -> str:
    step = 1 if isinstance(values[-1], str) else 12
    rows = (values[first : first + step] for first in range(0, len(values), step))
    body = ",\n".join("    " + ", ".join(map(str, row)) for row in rows)
    return f"static const {kind} {name}[{len(values)}] = {{\n{body}\n}};\n"
