import json
import warnings
from dataclasses import replace

import pytest

from clarq_agents import load_run, train
from clarq_env import InputError
from clarq_oracle import evaluate
from reference import CODES, short

pytestmark = pytest.mark.filterwarnings("ignore:This result rests on")


@pytest.mark.parametrize("code", ["random-coding", "measured", "staircase"])
def test_a_run_records_its_code(code, tmp_path):
    scenario = short(code=CODES[code](4))
    run = train(scenario, "log-q", settings={"steps": 512})
    run.save(tmp_path / "run")
    assert "code" in json.loads((tmp_path / "run" / "manifest.json").read_text())["scenario"]
    if code == "staircase":
        with pytest.raises(InputError, match="'Staircase' is a class of your own"):
            load_run(tmp_path / "run")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The policy was trained")
        given = scenario if code == "staircase" else None
        assert load_run(tmp_path / "run", scenario=given).score == run.score

    other = replace(scenario, code="normal")
    with pytest.warns(UserWarning, match="trained under .* scored under the normal code"):
        moved = load_run(tmp_path / "run", scenario=other)
    moved.save(tmp_path / "moved")
    for score in (lambda: evaluate(run.policy, other), lambda: load_run(tmp_path / "moved").score):
        with pytest.warns(UserWarning, match="trained under"):
            assert score().notes == moved.score.notes != ()
