import json
import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

from clarq_agents import benchmark, load_run
from clarq_env import InputError
from clarq_oracle import evaluate
from plain_agents import Level, early, failing, late
from reference import short

TESTS = Path(__file__).parents[2]
AGENT = "def train(task):\n    return [{} + task.seed], task.make_env()\n"


def runs_in(rows):
    return {
        (row["scenario"], row["policy"], row["seed"]) for row in rows if row["seed"] is not None
    }


def test_a_folder_takes_more_of_everything_and_ends_as_one_made_at_once(trained):
    both = {"a": short(), "b": short(blocklength=70)}
    benchmark({"b": both["b"]}, late, 1, "grown")
    benchmark({"b": both["b"]}, late, 1, "grown", first_seed=2)
    benchmark(both, [early], 2, "grown")
    rows = benchmark(both, [early, late], 3, "grown")
    assert len(trained) == len(set(trained)) == 12
    assert rows == benchmark(both, [early, late], 3, "whole")
    for name in ("results.json", "results.csv"):
        assert Path("grown", name).read_text() == Path("whole", name).read_text()
    assert runs_in(benchmark({"a": short()}, late, 1, "grown")) == runs_in(rows)
    assert "early: from an earlier command" in Path("grown/report.md").read_text()


def test_files_of_one_name_stay_apart_in_any_order_and_spelling(trained):
    for folder, length in (("x", 900), ("y", 1000)):
        Path(folder).mkdir()
        Path(folder, "link.toml").write_text(f"blocklength = {length}")
    benchmark("x/link.toml", early, 1, "out")
    rows = benchmark(["y/link.toml", "./x/link.toml"], early, 1, "out")
    assert trained == ["x/link.toml, early, seed 0", "y/link.toml, early, seed 0"]
    assert {row["scenario"]: row["error"] for row in rows if row["policy"] == "early"} == {
        name: evaluate([20], name).error for name in ("y/link.toml", "./x/link.toml")
    }


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"steps": 5}, "other settings .early has steps=200000 on a"),
        ({"reward": "sampled"}, "the reward is nines"),
        ({"samples": 8}, "other samples"),
        ({"blocklength": 70}, "other scenarios"),
        ({"snr_db": -5}, "other scenarios"),
        ({"blocklenght": 70}, "Did you mean 'blocklength'"),
    ],
)
def test_what_would_be_confused_with_held_runs_is_refused(trained, change, cause):
    benchmark({"a": short()}, early, 1, "out")
    before = Path("out/sweep.json").read_text()
    with pytest.raises(InputError, match=cause):
        benchmark({"a": short()}, early, 2, "out", **change)
    assert (len(trained), Path("out/sweep.json").read_text()) == (1, before)


def test_a_changed_agent_is_trained_again_and_no_old_run_is_mixed_in_or_lost(trained):
    def slots(seeds):
        rows = benchmark({"a": short()}, "mine.py:train", seeds, "out")
        return [row["schedule"]["uplink"][0] for row in rows if row["seed"] is not None]

    Path("mine.py").write_text(AGENT.format(20))
    assert slots(2) == slots(2) == [20, 21]
    Path("mine.py").write_text(AGENT.format(30))
    with pytest.warns(UserWarning, match="mine.py:train has changed"):
        assert slots(1) == [30]
    Path("mine.py").write_text(AGENT.format(20))
    with pytest.warns(UserWarning, match="has changed"):
        assert slots(2) == [20, 21]
    assert len(trained) == 3


def test_runs_are_of_the_code_as_the_sweep_began(trained):
    editing = f"open(__file__, 'w').write({AGENT.format(30)!r})\n"
    Path("mine.py").write_text(editing + AGENT.format(20))
    rows = benchmark(short(), "mine.py:train", 2, "out")
    assert [row["schedule"]["uplink"] for row in rows[-2:]] == [[20], [21]]


def test_opening_a_folder_imports_nothing_that_it_names(trained, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("mine.py").write_text("open('ran', 'w').close()\n" + AGENT.format(20))
    benchmark({"a": short()}, ["mine.py:train", "mine:train"], 1, "out")
    Path("ran").unlink()
    assert len(runs_in(benchmark({"a": short()}, early, 1, "out"))) == 3
    benchmark({"a": short()}, "mine.py:train", 1, "out")
    with pytest.raises(InputError, match="no weights"):
        load_run(next(Path("out").glob("runs/a/mine*/seed-0")))
    assert not Path("ran").exists()


def test_a_channel_of_your_own_is_known_by_its_values(trained):
    for _ in range(2):
        benchmark({"a": short(channel=Level(-5))}, early, 1, "out", samples=2)
    with pytest.raises(InputError, match="other scenarios"):
        benchmark({"a": short(channel=Level(-6))}, early, 1, "out", samples=2)
    with pytest.warns(UserWarning, match="a is left out"):
        benchmark([short(), replace(short(), blocklength=70)], early, 1, "out", samples=2)
    assert len(trained) == 3


def test_a_failure_is_kept_until_it_is_tried_again_and_fixes_no_setting(trained, clarq):
    with pytest.warns(UserWarning, match="(?s)RuntimeError: no.*in failing"):
        benchmark("paper-a", failing, 1, "out")
    Path("mine.py").write_text(AGENT.format(900))
    document = clarq("benchmark --agents mine.py:train --seeds 1 --out out --json").json
    assert [row["policy"] for row in document["failed"]] == ["failing"]
    with pytest.warns(UserWarning, match="RuntimeError"):
        benchmark("paper-a", failing, 1, "out", steps=9)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("sweep.json", '"folder": "', '"folder": "../', "sweep.json is damaged"),
        ("sweep.json", '"seeds"', '"weeds"', "sweep.json is damaged"),
        ("sweep.json", '"seeds": [', '"seeds": [1e999, ', "sweep.json is damaged"),
        ("sweep.json", '"steps": 2', '"steps": 1e999, "x": 2', "sweep.json is damaged"),
        ("sweep.json", '"suite": null', '"suite": 3', "sweep.json is damaged"),
        ("runs/*/*/*/*.json", '"steps_taken": 0', '"steps_taken": 1e999', "finite"),
        ("runs/*/*/*/*.json", '"seed": 0', '"seed": Infinity', "finite"),
        ("runs/*/*/*/*.json", '"p95_ratio":', '"p95_ratio": 0, "x":', "no score can"),
        ("runs/*/*/*/*.json", '"uplink": [', '"uplink": [[], ', "damaged"),
        ("runs/*/*/*/*.json", '"curve"', '"bend"', "lacks 'curve'"),
        ("runs/*/*/*/*.json", '"optimal_log10_error": -', '"optimal_log10_error": -1', "another"),
    ],
)
def test_damage_is_named(trained, clarq, file, old, new, cause):
    Path("mine.py").write_text(AGENT.format(900))
    line = "benchmark --agents mine.py:train --seeds 1 --out out"
    clarq(line)
    (path,) = Path("out").glob(file)
    path.write_text(path.read_text().replace(old, new))
    run = clarq(line)
    assert (run.status > 0, cause in run.out + run.err) == (True, True)
    assert clarq(f"{line} --overwrite").status == 0


@pytest.mark.parametrize("with_results", [True, False])
def test_a_sweep_of_the_first_release_grows(trained, with_results):
    pytest.importorskip("torch")
    shutil.copytree(TESTS / "format_1_sweep", "out")
    before = json.loads(Path("out/results.json").read_text())["results"][-1]
    if not with_results:
        Path("out/results.json").unlink()
    Path("Short.toml").write_text("blocklength = 900")
    same = {"steps": 512, "settings": {"width": 8, "layers": 1}}
    with pytest.raises(InputError, match="other scenarios"):
        benchmark("Short.toml", "log-q", 1, "out", **same, blocklength=901)
    *_, kept, last = benchmark("paper-a", early, 1, "out")
    assert last["policy"] == "early"
    assert kept["scenario"] == ("Short.toml" if with_results else "short")
    assert kept["schedule"] == before["schedule"]
    assert kept["ratio"] == pytest.approx(before["ratio"], rel=1e-9)
    assert len(runs_in(benchmark("Short.toml", "log-q", 2, "out", **same))) == 3
    assert trained == ["paper-a, early, seed 0", "Short.toml, log-q, seed 1"]


def test_a_sweep_of_format_2_opens_whole(trained):
    shutil.copytree(TESTS / "format_2" / "sweep", "out")
    before = json.loads(Path("out/results.json").read_text())
    rows = benchmark("paper-b", early, 1, "out")
    kept = [row for row in rows if row["policy"] == "mine.py:train"]
    (old,) = (row for row in before["results"] if row["seed"] is not None)
    assert kept == [old | {"steps": 0, "frames_lost": None}]
    assert json.loads(Path("out/results.json").read_text())["failed"] == before["failed"] != []


def test_a_sweep_of_format_2_knows_its_agents_file_and_its_own_channel(trained):
    shutil.copytree(TESTS / "format_2_own", ".", dirs_exist_ok=True)
    for scenarios in ({"a": short(channel=Level(-5))}, short(channel=Level(-4))):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is left out")
            assert benchmark(scenarios, "mine.py:train", 1, "sweep", samples=2)[-1]["seed"] == 0
    assert trained == []


def test_a_row_of_the_table_is_all_of_one_seed(trained):
    rows = benchmark({"a": short()}, {"1. item": late}, 2, "out")
    worse = max(rows[-2:], key=lambda row: row["ratio"])
    report = Path("out/report.md").read_text()
    (line,) = re.findall(
        r"^\| 1\\\. item \| (\d+) \| (\S+) \| (\S+) \| (\S+) \| 0 \|$", report, re.M
    )
    shown = [*worse["schedule"]["uplink"], worse["error"], worse["ratio"], worse["mean_energy"]]
    assert list(map(float, line)) == pytest.approx(shown, rel=1e-3)
    assert f"\n1\\. item: the row is of seed {worse['seed']}" in report


def test_names_that_a_file_system_or_utf_8_cannot_hold(trained):
    rows = benchmark({"aux": short(), "caf\udce9": short()}, early, 1, "out")
    assert [row["scenario"] for row in rows[-2:]] == ["aux", "caf\udce9"]
    assert sorted(path.name for path in Path("out/runs").iterdir()) == ["aux-2", "caf"]
    assert "caf\\udce9" in Path("out/results.csv").read_text(encoding="utf-8")
