import gc
import json
import os
import signal
from dataclasses import dataclass
from importlib.util import find_spec

# Tests run one to a core, where PyTorch's and BLAS's own threads would only fight.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings

import isolation
import tolerances

# As in the command's own process: fewer collections, and glibc keeps the memory of large arrays.
gc.set_threshold(50_000)
bytes(16 << 20)

# A shell's background job ignores SIGINT, and passes that on to its children.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest.approx = tolerances.approx
np.testing.assert_allclose = tolerances.assert_allclose

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# Everything that does not train is also tested where the extras are not installed.
_NEED_PYTORCH = ["agents/adapters/*", "agents/learners/*", "agents/runs/*"]
_NEED_PYTORCH += ["*/test_train*", "*/test_benchmark*"]
collect_ignore_glob = [] if find_spec("stable_baselines3") else _NEED_PYTORCH


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items, config):
    items[:] = isolation.with_stand_ins(items, config)
    gc.freeze()  # or every full collection walks all that the libraries hold


@pytest.fixture
def own_process():
    """A test that has this runs in a new process, where no other test has left anything."""


@pytest.fixture
def undrawn(monkeypatch):
    """A report's figures are made, but not rendered, which is most of their time."""
    monkeypatch.setattr("clarq_agents._reports.markdown.figure_bytes", lambda *_: b"")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    def refused(self, cause):
        assert (self.status, self.out) == (2, "")
        assert cause in self.err.splitlines()[-1]
        assert "Traceback" not in self.err


@pytest.fixture
def clarq(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    from clarq_cli._main import main

    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more)])
        return Finished(stop.value.code, *capsys.readouterr())

    return run
