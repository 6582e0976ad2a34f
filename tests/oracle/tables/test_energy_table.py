"""Tables for a price of energy or a target."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from clarq_env import FixedChannel, InputError, Scenario
from clarq_oracle import LookupTable, evaluate, solve
from device import on_device
from recursion import Recursion

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
GRID = [-15, -14, -13, -12]


@pytest.mark.parametrize("objective", [{"energy_price": 1e-8}, {"target_error": 1e-6}])
def test_each_entry_is_its_own_links_solution(objective):
    table, missed = LookupTable.build("paper-a", GRID, **objective), 0
    for up in GRID:
        for down in GRID:
            link = Scenario(channel=FixedChannel(up, down))
            reachable = solve(link).error <= objective.get("target_error", 1)
            missed += not reachable
            assert table.lookup(up, down) == solve(link, **objective if reachable else {}).schedule
    assert (missed > 0) == ("target_error" in objective)


def test_the_command_and_the_header_say_where_the_target_is_met(clarq, tmp_path):
    links = [Scenario(channel=FixedChannel(up, down)) for up in GRID for down in GRID]
    missed = sum(solve(link).error > 1e-6 for link in links)
    line = "table --from-db -15 --to-db -12 --target-error 1e-6"
    out = clarq(f"{line} --out t.h").out
    header = (tmp_path / "t.h").read_text()
    for text in (out, re.sub(r"\n \*", "", header)):
        assert f"{missed} of the 16 entries cannot" in text
        assert "The target is met from -13 dB on" in text
    assert "#define CLARQ_TARGET_ERROR 1e-06\n#define CLARQ_TARGET_MET_FROM_DB (-13.0)" in header
    assert clarq(f"{line} --json").json["entries_missing_target"] == missed
    assert "met at no SNR" in clarq("table --from-db -17 --to-db -16 --target-error 1e-6").out


@pytest.mark.parametrize("ending", ["json", "csv"])
@pytest.mark.parametrize("objective", [{}, {"energy_price": 1e-8}, {"target_error": 1e-6}])
def test_a_saved_table_keeps_its_objective_under_a_new_version(objective, ending, tmp_path):
    for table in (
        LookupTable.build("paper-a", GRID[2:], **objective),
        LookupTable.build("nr-loop", **objective),
    ):
        table.save(path := tmp_path / f"t.{ending}", overwrite=True)
        assert LookupTable.load(path) == table
        assert objective.items() <= vars(table).items()
        if ending == "json":
            assert json.loads(path.read_text())["format_version"] == (2 if objective else 1)


def test_the_compiled_header_of_nr_loop_meets_the_target_with_the_printed_energy(clarq, tmp_path):
    out = clarq("table nr-loop --target-error 1e-6 --out t.json").out
    printed = re.search(r"its error is (\S+) and its mean energy (\S+)\.$", out, re.MULTILINE)
    edges = np.arange(-20, 10, 0.25)
    slots = on_device(LookupTable.load("t.json"), (edges[1:] + edges[:-1]) / 2, tmp_path)
    assert len(set(slots)) == 8
    link, total = Scenario.preset("nr-loop"), np.zeros(2)
    for true_db in np.arange(-8, -0.9, 0.5):
        chances = np.diff(norm.cdf(edges, true_db, 1)) / 15
        recursion = Recursion(replace(link, channel=FixedChannel(0)), [(true_db, true_db)])
        for own in set(slots):
            plan = [*((slot, 1.0) for slot in own), None]
            played = recursion.error(0, (), lambda _, made, *rest, p=plan: [(1, p[len(made)])])
            total += played * chances[[each == own for each in slots]].sum()
    assert total[0] <= 1e-6
    assert total == pytest.approx(np.array(printed.groups(), float), rel=1e-4)


def test_a_reported_table_refuses_what_would_miss_its_target():
    with pytest.raises(InputError, match=r"least error here is 2\.99558e-15"):
        LookupTable.build("nr-loop", target_error=1e-16)
    with pytest.raises(InputError, match="no entry for that of -7 dB"):
        LookupTable.build("nr-loop", [-8, -6, -4], target_error=1e-6)
    finer = LookupTable.build("nr-loop", np.arange(-9, 0, 0.5), target_error=1e-6)
    assert evaluate(finer, "nr-loop").error == pytest.approx(7.653832943e-7)


@pytest.mark.parametrize("objective", [{"energy_price": 1e-9}, {"target_error": 1e-5}])
def test_one_shot_is_compared_under_the_same_objective(objective):
    def notes(feedback):
        table = LookupTable.build(Scenario(feedback_symbols=feedback), [-13], **objective)
        return [note for note in table.notes if note.startswith("One-shot beats")]

    assert notes(700)
    assert not notes(20)
