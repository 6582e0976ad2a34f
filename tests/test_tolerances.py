"""No test can compare a tiny error in a way that 0 would pass."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

TINY = 7.36e-13


@pytest.mark.parametrize("shape", [float, lambda x: [0.5, x], lambda x: {"error": x}])
def test_approx_has_no_absolute_tolerance_of_its_own(shape):
    assert shape(0.0) != pytest.approx(shape(TINY))
    assert shape(TINY * 1.02) != pytest.approx(shape(TINY), rel=0.01)
    assert shape(TINY * 1.005) == pytest.approx(shape(TINY), rel=0.01)
    with pytest.raises(pytest.fail.Exception, match="0 would pass"):
        pytest.approx(shape(TINY), abs=1e-12)


def test_assert_allclose_refuses_a_tolerance_that_swallows_a_value():
    np.testing.assert_allclose([1e-13, 1.0], [0.0, 1.0], atol=1e-12)
    with pytest.raises(pytest.fail.Exception, match="0 would pass"):
        np.testing.assert_allclose([0.0, 1.0], [TINY, 1.0], atol=1e-12)
    with pytest.raises(AssertionError):
        np.testing.assert_allclose([0.0, 1.0], [TINY, 1.0])


def test_the_linter_bans_the_other_comparisons_in_tests():
    pytest.importorskip("ruff")
    calls = ["np.allclose", "np.isclose", "np.testing.assert_almost_equal", "math.isclose"]
    source = "import math\nimport numpy as np\n" + "".join(f"{call}(0, 1)\n" for call in calls)
    command = [sys.executable, "-m", "ruff", "check", "--stdin-filename", "tests/test_new.py"]
    root = Path(__file__).parents[1]
    report = subprocess.run(command, input=source, cwd=root, capture_output=True, text=True)
    assert report.stdout.count("is banned") == len(calls)
