"""What runs is the agent as it stands in the caller's memory, in real worker processes."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

FILES = {
    "settings.py": "EXTRA = 0",
    "mine.py": """
import functools, threading
from random import random
CONFIG, LOCK = {"slot": 1}, threading.Lock()
class Model:
    extra = 0
def helper(extra=0):
    return CONFIG["slot"] + extra
def train(task):
    import settings
    with LOCK:
        return [helper() + Model.extra + settings.EXTRA, 700 + int(99 * random())], task.make_env()
""",
    "my-agent.py": """
import argparse, multiprocessing, os, subprocess, sys
from concurrent.futures import ProcessPoolExecutor
import threadpoolctl
parser = argparse.ArgumentParser()
parser.add_argument("--slot", type=int, default=800)
SLOT = parser.parse_args().slot
def plus(more):
    return SLOT + more
def train(task):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        slot = pool.submit(plus, max(p["num_threads"] for p in threadpoolctl.threadpool_info()))
    sleep = [sys.executable, "-c", "import time; time.sleep(600)"]
    children = subprocess.Popen(sleep, start_new_session=True), subprocess.Popen(sleep, env={})
    print(*(child.pid for child in children), file=open("children", "w"), flush=True)
    return [slot.result()], task.make_env()
""",
    "script.py": """
import dataclasses, functools, json, multiprocessing, pickle, sys, threading, warnings
from concurrent.futures import ProcessPoolExecutor
import clarq_agents, clarq_agents._reports.markdown as report, mine, settings
report._DRAWINGS = ()
warnings.simplefilter("error", UserWarning)

@dataclasses.dataclass
class Step:
    size: int
STEP = Step(2)
@functools.cache
def doubled(slot):
    return 2 * slot
def plus(slot, step):
    return doubled(slot) + step.size
def pooled(task):
    for method in (None, "spawn"):
        with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
            yield pool.submit(plus, 400, STEP).result()
def counter():
    count = 0
    def add():
        nonlocal count
        count += 1
    return add, lambda: count
add, count = counter()

mine.CONFIG["slot"], mine.Model.extra, mine.helper.__defaults__, settings.EXTRA = 900, 20, (3,), 40
agents = {
    "changed": mine.train,
    "pools": lambda task: (list(pooled(task)), task.make_env()),
    "shared": lambda task: (add() or [800 + count()], task.make_env()),
    "file": "my-agent.py:train",
}
main, replaced = sys.modules["__main__"], []
sys.setprofile(lambda *_: sys.modules["__main__"] is main or replaced.append(1))
rows = clarq_agents.benchmark("paper-a", agents, 1, "out")
slots = {row["policy"]: row["schedule"]["uplink"] for row in rows[-4:]}
print(json.dumps(slots | {"main": replaced}))
""",
}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("memory")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    kept = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "script.py", "--of-the-script"]
    return folder, json.loads(subprocess.check_output(command, cwd=folder, env=kept | paths))


def test_scripts_and_files_run_as_their_authors_mean(ran):
    folder, slots = ran
    assert slots == {
        "changed": [963, 700 + int(99 * random.Random(0).random())],
        "pools": [802, 802],
        "shared": [801],
        "file": [801],  # its own arguments, and one BLAS thread
        "main": [],
    }
    for pid in map(int, Path(folder, "children").read_text().split()):
        assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
