import json
import math
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from clarq_env import FixedChannel, Scenario, TraceChannel
from clarq_oracle import LookupTable, evaluate, solve
from reference import KINDS, short

GRID = [-12, -7.1, -5.5, -2]
PROGRAM = r"""
#include <stdio.h>
#include "table.h"
#include "table.h"
#include "unused.h"
int main(void) {
    double up, down;
    while (scanf("%lf %lf", &up, &down) == 2) {
        radio_schedule s = radio_lookup(up, down);
        for (size_t k = 0; k < s.attempts; k++)
            printf("%lu@%g ", (unsigned long)s.uplink[k], s.power_levels[s.level ? s.level[k] : 0]);
        printf("\n");
    }
    return 0;
}
"""


def test_an_snr_rounds_down_and_nothing_serves_below_the_grid():
    table = LookupTable.build(short(), GRID, [-6, -3])

    def best(up, down):
        return solve(short(channel=FixedChannel(up, down))).schedule

    assert table.lookup(-5.5, -3) == table.lookup(-2.01, 50) == best(-5.5, -3) != best(-2, -3)
    assert table.lookup(-5.51, -3.01) == best(-7.1, -6)
    assert table.lookup(math.inf) == best(-2, -3)
    assert table.lookup(-2, -6.01) is table.lookup(math.nan) is table.lookup(-12, -6) is None


def test_a_table_is_scored_as_one_fixed_schedule_a_frame():
    table, measured = LookupTable.build(short(), GRID), [-30, -6, -5.5, 3]
    expected = [
        evaluate(table.lookup(snr) or [], short(channel=FixedChannel(snr))).error
        for snr in measured
    ]
    score = evaluate(table, short(channel=TraceChannel(measured)))
    assert 10**score.by_channel.log10_error == pytest.approx(expected)
    assert (expected[0], score.channel_ratios[2]) == (1, pytest.approx(1))


@pytest.mark.parametrize(
    "scenario",
    [
        short(),
        KINDS["budget"],
        short(blocklength=1),
        Scenario(blocklength=70_000, payload_bits=9000),
    ],
    ids=["plain", "levels", "empty", "wide"],
)
def test_the_c_header_compiles_cleanly_and_agrees_with_python(scenario, tmp_path):
    table = LookupTable.build(scenario, GRID, [-6, -3, 20])
    table.save(tmp_path / "table.h", prefix="radio")
    table.save(tmp_path / "unused.h")
    (tmp_path / "main.c").write_text(PROGRAM)
    subprocess.run(
        ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c", "-o", "main"],
        cwd=tmp_path,
        check=True,
    )
    edges = np.array([*GRID, -6, -3, 20])
    values = [
        *edges,
        *np.nextafter(edges, -99),
        *(edges + 0.3),
        -99,
        99,
        math.inf,
        -math.inf,
        math.nan,
    ]
    points = [(float(up), float(down)) for up in values for down in values]
    printed = subprocess.check_output(
        tmp_path / "main", input="".join(f"{u!r} {d!r}\n" for u, d in points), text=True
    )
    found = (table.lookup(*point) for point in points)
    expected = [
        "".join(f"{m}@{p:g} " for m, p in zip(s.uplink, s.power, strict=True)) if s else ""
        for s in found
    ]
    assert printed.splitlines() == expected


@pytest.mark.parametrize("name", ["table.json", "table.CSV"])
def test_files_come_back_whole_and_are_not_overwritten(name, tmp_path):
    table, path = LookupTable.build(KINDS["budget"], GRID, [-6, -3]), tmp_path / "new" / name
    table.save(path)
    assert LookupTable.load(path) == table
    other = LookupTable.build(short(), [0])
    with pytest.raises(ValueError, match="already exists"):
        other.save(path)
    assert LookupTable.load(path) == table
    other.save(path, overwrite=True)
    assert LookupTable.load(path) == other
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "Upgrade"),
        ({"format": "x"}, "not a clarq-table"),
        ({"entries": [{}]}, "damaged"),
        ({"entries": []}, "damaged"),
    ],
)
def test_damaged_files_are_named(change, cause, tmp_path):
    path = tmp_path / "table.json"
    LookupTable.build(short(), [0]).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=cause):
        LookupTable.load(path)


def test_refusals(tmp_path):
    table = LookupTable.build(short(), GRID)
    for call, cause in [
        (lambda: evaluate(table, replace(KINDS["markov"], feedback_symbols=0)), "Markov"),
        (lambda: evaluate(table, short(blocklength=61)), "built for blocklength=60"),
        (lambda: LookupTable.build(short(), np.linspace(0, 1, 400)), "limit is 100,000"),
        (lambda: table.save(tmp_path / "t.h", prefix="a*/b"), "not a C name"),
        (lambda: table.save(tmp_path / "t.xlsx"), "file ending"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


@pytest.mark.parametrize("name", ["table.json", "table.csv"])
def test_files_of_format_1_still_open(name):
    folder = Path(__file__).parents[2] / "format_1"
    table, scenario = LookupTable.load(folder / name), Scenario.from_file(folder / "scenario.toml")
    assert scenario == KINDS["budget"]
    assert table.lookup(-12) is None
    assert evaluate(table, scenario).ratio == pytest.approx(1)
