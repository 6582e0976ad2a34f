"""A program for test_ways.py. It tries each folder that it is given, and prints what came of it.

Each step is in a fork of this process, which has loaded no file of any agent. That is as good as
a fresh interpreter, and starts a hundred times as fast.
"""

import gc
import json
import os
import pickle
import sys
import time
import traceback
import warnings
from pathlib import Path
from types import ModuleType

from clarq_agents._own.agent import OwnAgent
from clarq_agents._own.sources import serve, unserved

VALUES = -0.5, 0.25
TAKE = "\n_taken = _take(globals().get('share') or mine.share)"


def apart(function, *arguments):
    reader, writer = os.pipe()
    if child := os.fork():
        os.close(writer)
        with os.fdopen(reader, "rb") as pipe:
            answer = pickle.load(pipe)
        os.waitpid(child, 0)
        return answer
    sys.modules["__main__"], sys.argv = ModuleType("__main__"), ["script.py"]
    sys.path[:0] = [str(Path.cwd()), str(Path("site-packages").absolute())]
    try:
        answer = function(*arguments)
    except Exception:
        answer = traceback.format_exc()
    with os.fdopen(writer, "wb") as pipe:
        pickle.dump(answer, pipe)
    os._exit(0)


def caller():
    """The agent for each value in turn, as `benchmark` takes it, and what a direct call gives."""
    script, found = vars(sys.modules["__main__"]), []
    script["_take"] = lambda share: (share, OwnAgent.of(share, "mine"))
    exec("import mine\n" + Path("once").read_text(), script)
    for script["VALUE"] in VALUES:
        with warnings.catch_warnings(record=True) as said:
            exec(compile(Path("set").read_text() + TAKE, "set", "exec"), script)
        share, agent = script.pop("_taken")
        found.append((agent, [str(each.message) for each in said], apart_here(share)))
    return found


def apart_here(share):
    """Without disturbing the caller: the call may fill a cache, or use up a generator."""
    reader, writer = os.pipe()
    if not os.fork():
        try:
            os.write(writer, repr(float(share())).encode())
        finally:
            os._exit(0)
    os.close(writer)
    return float(os.read(reader, 100))


def worker(agent):
    loaded, sys.argv = set(sys.modules), agent.arguments
    serve(agent.sources)
    return float(agent.load()()), unserved(sys.modules.keys() - loaded, time.time())


def tried(folder):
    os.chdir(folder)
    if isinstance(found := apart(caller), str):
        return found
    ran = [apart(worker, agent) for agent, _, _ in found]
    return next((each for each in ran if isinstance(each, str)), None) or {
        "direct": [direct for _, _, direct in found],
        "worker": [share for share, _ in ran],
        "warnings": [
            said + list(unsent) for (_, said, _), (_, unsent) in zip(found, ran, strict=True)
        ],
        "digests": len({agent.digest for agent, _, _ in found}),
    }


OwnAgent.of(len, "")  # so that no fork need find out again which modules are libraries
gc.freeze()
print(json.dumps([tried(folder) for folder in sys.argv[1:]]))
