import errno
import runpy
from pathlib import Path

import pytest

from reference import short

ROOT = Path(__file__).parents[1]


@pytest.fixture
def script():
    return runpy.run_path(str(ROOT / ".ci" / "lowest.py"))


def test_the_lowest_versions_are_the_bounds_unless_pinned(script):
    project = {
        "dependencies": ["a>=1.2,<2", "B_b>=3"],
        "optional-dependencies": {"more": ["c[d]>=4.0.1"], "test": ["pytest"]},
    }
    assert script["lowest"](project, ["b-b==5"]) == ["a==1.2", "c==4.0.1", "b-b==5"]
    with pytest.raises(SystemExit, match="e has no lower bound"):
        script["lowest"](project | {"dependencies": ["e<2"]}, [])


def test_every_requirement_has_a_lowest_version(script):
    text = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    pins = script["lowest"](script["tomllib"].loads(text)["project"], [])
    assert {"filelock", "rich", "torch", "dask"} <= {pin.partition("==")[0] for pin in pins}


@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_sweep_opens_on_a_file_system_without_flock(tmp_path, monkeypatch):
    """As on some clusters. Older versions of filelock give up there."""
    pytest.importorskip("stable_baselines3")
    from clarq_agents._problems.single_frame import SingleFrame
    from clarq_agents._sweeps.sweep import Sweep

    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    sweep = Sweep.planned({"a": SingleFrame(short(), 8)}, [], [0], "nines", {})
    with sweep.opened(tmp_path, False) as jobs:
        assert len(jobs) == 1
