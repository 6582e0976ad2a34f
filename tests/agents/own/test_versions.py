"""Telling one version of a user's agent from another, without running it."""

import os
import subprocess
import sys
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path

import pytest

from clarq_agents._own.agent import OwnAgent
from clarq_agents._problems.single_frame import SingleFrame
from clarq_agents._sweeps.choices import chosen_agents
from clarq_env import InputError, Scenario

FILES = {
    "Solo.py": "import numpy\nimport near\nraise SystemExit\ndef train(task): from lab import deep",
    "near.py": "",
    "other.py": "",
    "lab/__init__.py": "raise SystemExit",
    "lab/deep.py": "from .parts import leaf\ndef train(task): ...",
    "lab/parts/leaf.py": "",
    "lab/unused.py": "",
    "broken.py": "def train(:",
}
LAB = {"lab/__init__.py", "lab/deep.py", "lab/parts/leaf.py"}
pytestmark = pytest.mark.usefixtures("own_process")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("agent", "used"), [("Solo.py:train", {"Solo.py", "near.py", *LAB}), ("lab.deep:train", LAB)]
)
def test_the_digest_follows_the_files_that_an_agent_imports_and_no_others(files, agent, used):
    digests, matter = [OwnAgent.named(agent, agent).digest], set()
    for name, text in FILES.items():
        Path(name).write_text(text + "\nx = 1")
        digests.append(OwnAgent.named(agent, agent).digest)
        matter |= {name} if digests[-1] != digests[-2] else set()
    assert matter == used


@pytest.mark.parametrize(
    ("agents", "cause"),
    [
        (["Solo.py"], "names no function"),
        (["Solo.py:"], "names no function"),
        (["gone.py:train"], "no agent's file gone.py"),
        (["lab.gone:train"], "no Python module lab.gone"),
        (["Solo.py:learn"], "no function learn. It defines: train"),
        (["broken.py:train"], "not valid Python.*line 1"),
        (["pop"], "Did you mean 'ppo'.*file.py:function"),
        ([3], "not 3"),
        ({"naive": "Solo.py:train"}, "cannot be called 'naive'"),
    ],
)
def test_an_agent_that_cannot_be_meant_is_refused_before_any_run(files, agents, cause):
    with pytest.raises(InputError, match=cause):
        chosen_agents(agents, SingleFrame(Scenario(), 1))


def test_a_function_that_holds_what_no_import_makes_is_refused():
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        chosen_agents({"mine": partial(print, (x for x in ""))}, SingleFrame(Scenario(), 1))


def test_functions_of_one_name_are_told_apart_from_each_other_and_from_ours():
    def naive(task, slot=1): ...

    agents = [naive, partial(naive, slot=2), naive, "ppo", "ppo"]
    assert list(chosen_agents(agents, SingleFrame(Scenario(), 1))) == ["naive-2", "naive-3", "ppo"]


SCRIPT = """
import dataclasses, functools, numpy as np
RATE = 0.5
NAMES = {"a", "b", "c", "d"}
@dataclasses.dataclass
class Model:
    width: int = 3
    @property
    def half(self):
        return self.width / 2
def helper():
    import near
    return Model().half + len(NAMES)
def make(start):
    def train(task, epochs=4, *, table=np.arange(3)):
        return [helper() * RATE + start for _ in range(epochs)]
    return train
agent = functools.partial(make(7), epochs=9)
"""


def digest_in(script):
    names = {"__name__": "__main__"}
    exec(script, names)
    return OwnAgent.of(names["agent"], "mine").digest


def test_a_functions_digest_follows_all_that_it_reads(files, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    edits = ["0.5", "= 3", "/ 2", "(3)", "(7)", "=9", "=4"]
    digests = [digest_in(SCRIPT.replace(old, old[:-1] + "1" + old[-1])) for old in edits]
    digests += [digest_in(SCRIPT.replace('"d"', '"e"')), digest_in(SCRIPT)]
    assert digest_in(f"\n\nunrelated = 1{SCRIPT}") == digests[-1]
    Path("near.py").write_text("x = 1")
    assert len({*digests, digest_in(SCRIPT)}) == len(digests) + 1


def test_a_functions_digest_is_the_same_in_another_process(files):
    ending = "from clarq_agents._own.agent import OwnAgent; print(OwnAgent.of(agent, '').digest)"
    command = [sys.executable, "-c", SCRIPT + ending]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}, cwd="lab")
        for seed in "12"
    )
    assert first == second != b""


class Settings(dict):
    @cached_property
    def size(self):
        return len(self)


def test_all_of_an_objects_state_counts():
    settings = Settings(slot=1)
    before = OwnAgent.of(lambda task: settings, "mine").digest
    settings["slot"] = 2
    assert OwnAgent.of(lambda task: settings, "mine").digest != before


def test_a_value_that_cannot_be_copied_is_named_and_no_run_is_reused(files, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("logged.py").write_text("LOG = [(x for x in '')]\ndef train(task): return LOG")
    with pytest.warns(UserWarning, match="reads logged.LOG, which cannot be copied"):
        agents = [OwnAgent.of(import_module("logged").train, "mine") for _ in range(2)]
    assert agents[0].digest != agents[1].digest
    assert agents[0].load()(None) is sys.modules["logged"].LOG


DISPATCHING = """
from functools import singledispatch, singledispatchmethod
SLOT = 1
@singledispatch
def helper(task): return SLOT
class Helper:
    @singledispatchmethod
    def slot(self, task): return SLOT
def by_function(task): return helper(task)
def by_method(task): return Helper().slot(task)
"""


@pytest.mark.parametrize("name", ["helper", "by_function", "by_method"])
def test_a_function_that_cannot_be_copied_reads_the_values_in_memory(files, monkeypatch, name):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("dispatching.py").write_text(DISPATCHING)
    module = import_module("dispatching")
    module.SLOT = 2
    with pytest.warns(UserWarning, match="reads dispatching.*, which cannot be copied"):
        agent = OwnAgent.of(getattr(module, name), "mine")
    del sys.modules["dispatching"]
    assert agent.load()(None) == 2


@pytest.mark.parametrize(
    "reading",
    [
        "globals()['SLOT']",
        "[eval(name) for name in ['SLOT']][0]",
        "sys.modules[__name__].SLOT",
        "importlib.import_module('near').SLOT",
    ],
)
def test_a_value_that_is_looked_up_by_its_name_is_the_one_in_memory(files, monkeypatch, reading):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("search.py").write_text(f"import importlib, sys\nSLOT = 1\ndef train(_): return {reading}")
    agents = []
    for slot in (2, 3):
        import_module("search").SLOT = import_module("near").SLOT = slot
        agents.append(OwnAgent.of(import_module("search").train, "mine"))
    del sys.modules["search"], sys.modules["near"]
    assert agents[0].digest != agents[1].digest
    assert [agent.load()(None) for agent in agents] == [2, 3]


def test_an_installed_agent_has_the_values_in_memory_too(tmp_path, monkeypatch):
    package = tmp_path / "site-packages" / "shipped"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from . import config\ndef train(_): return config.SLOT")
    (package / "config.py").write_text("SLOT = 1")
    monkeypatch.syspath_prepend(package.parent)
    agents = []
    for slot in (2, 3):
        import_module("shipped.config").SLOT = slot
        agents.append(OwnAgent.of(partial(import_module("shipped").train), "mine"))
    del sys.modules["shipped"], sys.modules["shipped.config"]
    assert agents[0].digest != agents[1].digest
    assert [agent.load()(None) for agent in agents] == [2, 3]
