from clarq_agents import benchmark

AGENT = """
from clarq_oracle._solvers.choice import ACCELERATORS

def train(task):
    for solver in ACCELERATORS:
        solver.optimum = None  # a call would fail the run
    return [900], task.make_env()
"""


def test_no_worker_solves_a_scenario_again(tmp_path, monkeypatch):
    monkeypatch.setattr("clarq_agents._reports.markdown._DRAWINGS", ())
    (tmp_path / "agent.py").write_text(AGENT)
    scenarios, agent = ["mixed", "reported"], f"{tmp_path}/agent.py:train"
    rows = benchmark(scenarios, agent, seeds=1, samples=8, out=tmp_path / "out")
    assert [row["scenario"] for row in rows if row["seed"] == 0] == scenarios
