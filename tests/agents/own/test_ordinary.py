"""Ordinary code is sent without a warning, and is recognised by the next program."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from clarq_agents._own.agent import OwnAgent

ORDINARY = """
import abc, collections, dataclasses, enum, functools, logging, multiprocessing, re, sys, typing
from os import environ
from pathlib import Path
from random import choice
import gymnasium as gym, numba, numpy as np, numpy.typing as npt
if typing.TYPE_CHECKING:
    from nowhere import Task
elif sys.version_info < (3, 14):
    Task = "Task"

LOG, HANDLER = logging.getLogger(__name__), logging.StreamHandler()
T, Slot = typing.TypeVar("T"), typing.NewType("Slot", int)
Policy = typing.Callable[[npt.NDArray[np.float64]], typing.Optional["Slot"]]
DIGITS, SEEN, NAMES = re.compile(r"\\d+"), {}, {"a", "b", "c", "d"}
Step = collections.namedtuple("Transition", "slot reward")
with open(__file__) as source:
    HERE, GENERATOR = Path(source.name).parent, np.random.default_rng(0)

class Mode(str, enum.Enum):
    FAST = "fast"
class Base(abc.ABC, typing.Generic[T]):
    width: int = 3
    @abc.abstractmethod
    def act(self, task: Task) -> Slot: ...
@dataclasses.dataclass
class Agent(Base[int]):
    task: Task = None
    sizes: list[int] = dataclasses.field(default_factory=list)
    def act(self, task: Task) -> Slot:
        return halved(cached(1800))
@functools.cache
def cached(slot: Slot): return slot
@numba.njit
def compiled(slot): return slot
def halved(slot): return slot // 2

def train(task: Task) -> tuple[Policy, gym.Env]:
    LOG.info("%s", [choice(sorted(NAMES)), environ.get("posix"), Step(1, 2), Mode.FAST, compiled])
    if __name__ != "__main__":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            assert pool.map(halved, [4]) == [2]
    return [Agent().act(task)], task.make_env()
"""
SCRIPT = """
import json, warnings, clarq_agents, clarq_agents._reports.markdown as report, ordinary
report._DRAWINGS = ()
warnings.simplefilter("error", UserWarning)
for _ in range(2):
    agents = {"file": ordinary.train, "script": train}
    rows = clarq_agents.benchmark({"a": {"blocklength": 2000}}, agents, 1, "out")
    typing.get_type_hints(ordinary.halved), ordinary.Base.__annotations__, Base.__annotations__
print(json.dumps([row["schedule"]["uplink"] for row in rows[-2:]]))
"""


def python(*arguments, folder, **variables):
    variables["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    options = {"cwd": folder, "env": os.environ | variables, "capture_output": True, "text": True}
    run = subprocess.run([sys.executable, *arguments], **options)
    said = [line for line in run.stderr.splitlines() if "Reusing 2 saved run" not in line]
    assert (run.returncode, said) == (0, [])
    return json.loads(run.stdout)


def test_an_ordinary_file_or_script_is_trained_once_and_nothing_else_is_said(tmp_path):
    (tmp_path / "ordinary.py").write_text(ORDINARY)
    (tmp_path / "script.py").write_text(ORDINARY + SCRIPT)
    saved = []
    for seed in "12":
        assert python("script.py", folder=tmp_path, PYTHONHASHSEED=seed) == [[900], [900]]
        saved.append({path: path.read_bytes() for path in tmp_path.rglob("manifest.json")})
    assert (len(saved[0]), saved[0]) == (2, saved[1])


def test_a_standard_library_behind_a_link_is_not_the_users(tmp_path):
    try:
        (tmp_path / "link").symlink_to(sysconfig.get_path("stdlib"))
    except OSError:
        pytest.skip("it cannot make a link")
    program = (
        "import json, os, sysconfig, clarq_env\n"
        "sysconfig.get_path = lambda *_: os.path.abspath('link')\n"
        "from clarq_agents._own.agent import OwnAgent\n"
        "print(json.dumps(list(OwnAgent.of(lambda task: json.dumps(1), 'mine').sources)))"
    )
    assert python("-c", program, folder=tmp_path) == []


def test_pytorchs_switches_and_tensors(own_process, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    text = (
        "import torch\nSCALE = torch.ones(2)\n"
        "def train(task):\n    torch.backends.cudnn.deterministic = task\n    return SCALE.sum()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    Path(tmp_path, "switching.py").write_text(text)
    scripts = [{"__name__": "__main__"}, {"__name__": "__main__"}]
    for names in scripts:
        exec(text, names)
    agents = [OwnAgent.of(each["train"], "mine") for each in scripts]
    assert agents[0].digest == agents[1].digest
    for agent in (agents[0], OwnAgent.of(__import__("switching").train, "mine")):
        assert agent.load()(False) == 2
