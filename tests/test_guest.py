"""The packages are guests in the user's process: they change nothing that is not theirs."""

import os
import subprocess
import sys

PROGRAM = """
import gc, importlib.util, random, sys, warnings
import gymnasium as gym, matplotlib.figure, matplotlib.backends.backend_agg, numba, numpy as np
import scipy.stats, scipy.optimize, scipy.io
import rich.progress  # which itself draws from `random` as it loads
from numba.core import event
torch = None
if importlib.util.find_spec("stable_baselines3"):
    import sb3_contrib, torch, torch._dynamo
numba.njit(lambda: 1)()
LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib", "multiprocessing", "numba.core.cach")
classes = [
    kind
    for name, module in list(sys.modules.items()) if name.startswith(LIBRARIES)
    for kind in vars(module).values() if isinstance(kind, type)
]

def state():
    noted = ("__slotnames__", "__annotations__")  # Python's own caches
    return {
        "classes": [{n: id(v) for n, v in vars(k).items() if n not in noted} for k in classes],
        "filters": list(warnings.filters),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "random": (random.getstate(), repr(np.random.get_state())),
        "torch": torch and (torch.get_rng_state().tolist(), torch.get_num_threads()),
        "listeners": {kind: len(each) for kind, each in event._registered.items() if each},
    }

modules, before, during = dict(sys.modules), state(), []
import clarq_agents, clarq_cli._main, clarq_env, clarq_oracle

def policy(observation):
    during[:] = during or [state()["classes"] == before["classes"]]
    return 900

env = gym.wrappers.RecordEpisodeStatistics(gym.make("CLARQ-v0"))
for play in (False, True):
    clarq_oracle.evaluate(policy, env, play=play)
clarq_agents.benchmark("paper-a", lambda task: ([900], task.make_env()), 1, "out")
if torch:
    clarq_agents.train("paper-a", "ppo", settings={"steps": 64, "envs": 8})
nameless = eval("lambda x: x + 1", {})
assert nameless.__module__ is None and numba.njit(nameless)(1) == 2
after = state()
changed = [name for name in before if before[name] != after[name]]
print(changed + [name for name in modules if sys.modules.get(name) is not modules[name]], during)
"""


def run(program, folder):
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, cwd=folder, env=os.environ | paths, text=True)


def test_importing_and_using_every_package_changes_no_other_state(tmp_path):
    assert run(PROGRAM, tmp_path) == "[] [True]\n"


def test_the_oracle_loads_under_a_numba_whose_cache_is_built_otherwise(tmp_path):
    program = (
        "import numba.core.caching as c; del c.IndexDataCacheFile; import clarq_oracle; print(1)"
    )
    assert run(program, tmp_path) == "1\n"
