"""However a setting is kept, a worker has the value of a direct call, or there is a warning."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("ways")
HERE = Path(__file__).parent
_, *_PARTS = re.split(r"^=== (.*)\n", (HERE / "ways.txt").read_text(), flags=re.M)
WAYS = dict(zip(_PARTS[::2], _PARTS[1::2], strict=True))


def write(way, folder):
    parts = ["once", "", "mine.py", *re.split(r"^--- (.*)\n", WAYS[way], flags=re.M)]
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def python(*arguments, folder=None, **variables):
    variables["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    command = [sys.executable, *arguments]
    return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | variables))


@pytest.fixture(scope="module")
def tried(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("it forks")
    folders = [write(way, tmp_path_factory.mktemp("way")) for way in WAYS]
    return dict(zip(WAYS, python(HERE / "try_ways.py", *folders), strict=True))


@pytest.mark.parametrize("way", WAYS)
def test_a_worker_has_the_value_of_a_direct_call_or_a_warning_names_it(tried, way):
    found = tried[way]
    assert isinstance(found, dict), found
    assert found["direct"] == [-0.5, 0.25]
    if way.endswith(": warns"):
        assert [len(said) for said in found["warnings"]] == [1, 1]
    else:
        assert found == found | {"worker": found["direct"], "warnings": [[], []], "digests": 2}
