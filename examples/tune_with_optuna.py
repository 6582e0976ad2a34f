"""Search an agent's settings with Optuna on tuning seeds, then score the best on another."""

import tempfile
from pathlib import Path

import optuna
from scipy.stats import gmean

from clarq_agents import benchmark

AGENT = {"mine": f"{Path(__file__).with_name('my_agent.py')}:train"}


def ratio(settings, first_seed):
    with tempfile.TemporaryDirectory() as out:  # other settings need another folder
        rows = benchmark("paper-a", AGENT, 2, out, first_seed=first_seed, settings=settings)
    return gmean([row["geometric_ratio"] for row in rows if row["policy"] == "mine"])


def objective(trial):
    trial.suggest_float("noise", 0.05, 0.5)
    trial.suggest_float("step_size", 0.01, 0.5, log=True)
    return ratio(trial.params, first_seed=100)


if __name__ == "__main__":
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(objective, n_trials=6)
    print(f"{study.best_params}, ratio {ratio(study.best_params, first_seed=0):.3f}")
