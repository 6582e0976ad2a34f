"""What a table says of one-shot, and its header under the compilers that devices have."""

import math
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from clarq_env import ReportedChannel, Scenario
from clarq_oracle import LookupTable
from reference import short

GRID = [-7.3, -5.5, -4.3, -2.1]  # as float32, the first and the third are lower
ONE_SHOT = "--feedback-symbols 0 --max-attempts 1"
PROGRAM = r"""
#include <stdint.h>
#include <stdio.h>
#ifdef NARROW
#define double float
#endif
#include "table.h"
int main(void) {
    float snr;
    while (scanf("%f", &snr) == 1) {
        clarq_schedule s = clarq_lookup(snr, snr);
        for (size_t k = 0; k < s.attempts; k++) printf("%lu ", (unsigned long)s.uplink[k]);
        printf("\n");
    }
    return 0;
}
"""


def test_the_command_the_notes_and_the_header_say_that_one_shot_wins(clarq):
    line = "table paper-a --from-db -14 --to-db -12"
    shown = clarq(f"{line} --feedback-symbols 700 --out t.h").out
    assert "One-shot beats this table at every entry" in shown
    assert ONE_SHOT in shown
    assert ONE_SHOT in Path("t.h").read_text()
    solved = clarq("solve --feedback-symbols 700").out.splitlines()
    assert next(row for row in solved if row.startswith("one-shot")).split()[2] in shown
    assert ONE_SHOT in clarq(f"{line} --feedback-symbols 700 --json").json["notes"][0]
    for flags in ("", "--feedback-symbols 20", f"--feedback-symbols 700 {ONE_SHOT}"):
        assert "ne-shot" not in clarq(f"{line} {flags}").out


@pytest.mark.parametrize(
    ("scenario", "grid", "where"),
    [
        (Scenario(feedback_symbols=200), [-30, -15, -10], "-15 dB up, -15 to -10 dB down"),
        (
            Scenario(
                feedback_symbols=200,
                uplink_slots="100:2400:50",
                channel=ReportedChannel.noisy([-15, -13, -11, -9], 0.3),
            ),
            None,
            "reports of -15 to -14 dB",
        ),
    ],
)
def test_the_note_names_the_entries_that_one_shot_beats(scenario, grid, where):
    table = LookupTable.build(scenario, grid)
    once = LookupTable.build(replace(scenario, feedback_symbols=0, max_attempts=1), grid)
    beaten = np.less(once.log10_errors, table.log10_errors)
    assert f"at {beaten.sum()} of the {len(beaten)} entries ({where})" in table.notes[-1]


def test_a_float32_at_a_grid_point_gets_its_schedule():
    table = LookupTable.build(short(), GRID)
    for point in GRID:
        assert table.lookup(np.float32(point)) == table.lookup(point) is not None
    assert table.lookup(np.nextafter(np.float32(GRID[0]), -99)) is None


@pytest.mark.parametrize("flags", ["-O2", "-O0 -ffast-math", "-DNARROW -O2 -ffast-math"])
@pytest.mark.parametrize("step_db", [None, 1, 0.3])
def test_the_header_agrees_with_python_on_floats(flags, step_db, tmp_path):
    if step_db:
        table = LookupTable.build(short(channel=ReportedChannel.noisy(GRID, 0.5, step_db)))
        edges = np.float32(np.arange(-60, 1) * step_db / 2)
    else:
        table, edges = LookupTable.build(short(), GRID), np.float32(GRID)
    values = [*edges, *np.nextafter(edges, -99), *np.nextafter(edges, 99), math.nan, math.inf]
    table.save(tmp_path / "table.h")
    (tmp_path / "main.c").write_text(PROGRAM)
    strict = f"gcc -std=c99 -Wall -Wextra -Werror -pedantic {flags} main.c -o main"
    subprocess.run(strict.split(), cwd=tmp_path, check=True)
    typed = "".join(f"{float(each)!r}\n" for each in values) + "-nan\n"
    printed = subprocess.check_output(tmp_path / "main", input=typed, text=True)
    slots = [tuple(map(int, line.split())) for line in printed.splitlines()]
    assert slots == [*(getattr(table.lookup(each), "uplink", ()) for each in values), ()]


@pytest.mark.parametrize(("grid", "compiles"), [([-4], True), ([-5], False)])
def test_another_table_with_the_same_prefix_does_not_compile(grid, compiles, tmp_path):
    LookupTable.build(short(), [-4]).save(tmp_path / "one.h")
    LookupTable.build(short(), grid).save(tmp_path / "two.h")
    (tmp_path / "main.c").write_text('#include "one.h"\n#include "two.h"\n')
    done = subprocess.run(
        ["gcc", "-c", "main.c"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode == 0, "its own --prefix" not in done.stderr) == (compiles, compiles)
