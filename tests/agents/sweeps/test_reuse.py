"""A saved run of a user's agent counts only for what it was run with."""

import json
import shutil
import sys
import warnings
from importlib import import_module
from pathlib import Path

import pytest

from clarq_agents import benchmark
from clarq_env import ClarqWarning
from reference import short

AGENT = "def train(task):\n    return [task.settings['slot'] + task.steps], task.make_env()\n"
INHERITING = """
import functools, importlib
SLOT = 20
@functools.cache
def get_settings(): return {}
class Base:
    def slot(self): return SLOT
class Agent(Base): ...
def train(task): return [Agent().slot()], task.make_env()
def searching(task): return [importlib.import_module("raf"[::-1]).SLOT], task.make_env()
"""
pytestmark = pytest.mark.filterwarnings("ignore:.*has changed", "ignore:Reusing")


def slot(agent, **options):
    return benchmark({"a": short()}, agent, 1, "out", **options)[-1]["schedule"]["uplink"][0]


def run_file(text, first, steps):
    Path("mine.py").write_text(text)
    return slot("mine.py:train", settings={"slot": first}, steps=steps)


@pytest.mark.parametrize("is_older", [False, True])
def test_a_version_that_comes_back_with_other_settings_is_trained_again(trained, is_older):
    assert run_file(AGENT, 20, 1) == 21
    (first,) = Path("out").rglob("manifest.json")
    manifest = json.loads(first.read_text())
    assert manifest.pop("settings") == {"steps": 1, "slot": 20}
    if is_older:  # as 0.3.0 wrote it
        first.write_text(json.dumps(manifest))
    for settings in [(30, 1), (20, 5), (20, 1), (30, 1)]:
        run_file(AGENT + "# edited", 20, 1)
        assert run_file(AGENT, *settings) == run_file(AGENT, *settings) == sum(settings)
    assert len(trained) == 4


def test_an_older_run_whose_settings_the_folder_forgot_does_not_count(trained):
    run_file(AGENT, 20, 1)
    (first,) = Path("out").rglob("manifest.json")
    run_file(AGENT + "# edited", 20, 1)
    manifest = json.loads(first.read_text())
    del manifest["settings"]
    first.write_text(json.dumps(manifest))
    assert (run_file(AGENT, 30, 1), first.exists()) == (31, True)


@pytest.fixture
def mine(trained, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("inheriting.py").write_text(INHERITING)
    return import_module("inheriting")


def test_each_value_of_a_global_has_its_own_run(trained, mine):
    for mine.SLOT in (25, 30, 25):
        assert slot(mine.train) == mine.SLOT
    assert len(trained) == 2


def test_what_cannot_be_copied_gets_one_warning_and_a_new_run_on_every_call(trained, mine):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("default")
        for _ in range(2):
            mine.get_settings(), setattr(mine, "LINES", (line for line in ""))
            slot(mine.train)
    named = "reads inheriting.LINES, the cache of inheriting.get_settings, which cannot"
    assert [named in str(each.message) for each in said] == [True, True]
    assert len(trained) == 2


def test_a_module_that_no_import_leads_to_is_named_and_no_run_is_reused(trained, mine):
    for value in (25, 300):
        Path("far.py").write_text(f"SLOT = {value} % 270")
        shutil.rmtree("__pycache__", ignore_errors=True)
        sys.modules.pop("far", None)
        with pytest.warns(UserWarning, match="searching loaded far, "):
            assert slot(mine.searching) == value % 270


def test_reuse_is_said_once_with_what_it_cannot_notice(trained):
    Path("mine.py").write_text(AGENT)

    def notices(seeds, action="default"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter(action, ClarqWarning)
            links = {"a": short(), "b": short()}
            benchmark(links, "mine.py:train", seeds, "out", settings={"slot": 20}, steps=1)
        return [str(each.message) for each in caught if "Reusing" in str(each.message)]

    assert notices(1) == []
    for count, action in [(2, "default"), (4, "default"), (4, "error")]:
        (notice,) = notices(2, action)
        assert f"{count} saved run(s) of mine.py:train" in notice
        assert all(text in notice for text in ("data file", "library", "--overwrite"))
