"""The single frame: a step is an attempt, the device is told its SNR, and a score is exact."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from clarq_agents._learners.catalogue import LEARNERS
from clarq_agents._problems.problem import Baselines, Data, Formats, Problem, score_numbers
from clarq_agents._problems.undisturbed import undisturbed
from clarq_env import CLARQEnv, CLARQVectorEnv, FixedChannel, Scenario
from clarq_env.internal.channels import SAMPLE_VERSION, keeps_tails
from clarq_env.internal.checks import number_array, positive_number
from clarq_env.internal.environment import REWARDS, Meter, Options, warn_of_wrong_objective
from clarq_env.internal.scenarios import as_scenario
from clarq_env.internal.text import error_text, ratio_text
from clarq_oracle import Score, evaluate, evaluate_baseline
from clarq_oracle.internal import (
    BASELINES,
    baselines_of,
    current_ratios,
    portable_optimum,
    remember,
    schedule_from_data,
    score_notes,
    score_row,
)

_LATER_BASELINES = ("quarter", "equal-slots")  # agents could have these names before they did
_DETAILS = ("channel_log10_errors", "channel_ratios")


@dataclass(frozen=True)
class SingleFrame(Problem):
    is_live = False
    learners: ClassVar = LEARNERS
    unfit_advice = "It learns the live link; add --live (live=True)"
    reserved_names = (*LEARNERS, *(name for name in BASELINES if name not in _LATER_BASELINES))
    rewards, usual_reward = REWARDS, "nines"
    own_steps, curve_points = 200_000, 20
    environments = CLARQEnv, CLARQVectorEnv
    ratios = ("ratio", "geometric_ratio", "median_ratio", "p95_ratio", "worst_ratio")
    headline, cost_name = "geometric_ratio", "error"
    figures = ("learning", "policy", "snr")
    formats = Formats(run=1, sweep=2, results=1)
    folder_name = "benchmark"
    introduction = """\
This is the single frame, in which the device is told its SNR; `--live` plays the live link, in
which it is not. Every figure is calculated, not sampled. A ratio is a policy's error over the
optimal error, so 1 is perfect. Where the channel varies, `ratio` compares the mean errors, and the
four columns after it describe the ratio over starting channels."""

    def default_agent(self, reward: str) -> str:
        varies = not isinstance(self.scenario.channel, FixedChannel)
        return "log-q" if varies and reward == "nines" else "ppo"

    def make_env(self, options: Options, render_mode: str | None = None) -> CLARQEnv:
        return CLARQEnv(**vars(options), render_mode=render_mode)

    def warn_of_objective(self, reward: str) -> None:
        warn_of_wrong_objective(Options.checked(self.scenario, reward=reward))

    def solved(self) -> Any:
        return portable_optimum(self.scenario, self.samples)

    def remember(self, solved: Any) -> None:
        remember(self.scenario, *solved)

    def score(self, policy: Any, options: Options) -> tuple[Score, None]:
        return evaluate(policy, self.make_env(options), samples=self.samples), None

    def current_ratios(self, policy: Any, options: Options) -> tuple[float, float]:
        return current_ratios(policy, options, self.samples)

    def is_own(self, env: Any, meter: Meter) -> bool:
        if isinstance(env, Scenario | str | os.PathLike | Mapping):
            return as_scenario(env) == self.scenario
        return super().is_own(env, meter)

    def score_in(self, policy: Any, env: Any, is_last: bool) -> tuple[Score, None]:
        """Asking is faster than playing, and refuses whatever it cannot score exactly."""
        try:
            return evaluate(policy, env, samples=self.samples), None
        except Exception:  # a policy with a memory can also fail in a way of its own
            with undisturbed(env):
                return evaluate(policy, env, samples=self.samples, play=True), None

    def baselines(self, in_suite: bool, folder: Path, recorded: Data) -> Baselines:
        usual = baselines_of(self.scenario)
        return self._each_scored([*usual, "quarter"] if in_suite else usual, self._baseline)

    def bounds(self) -> dict[str, Score]:
        return {"optimal": self._baseline("optimal")}

    def _baseline(self, name: str) -> Score:
        return evaluate_baseline(name, self.scenario, samples=self.samples)

    def score_details(self, score: Score) -> dict[str, Any]:
        columns = score.by_channel.log10_error.tolist(), score.channel_ratios.tolist()
        return dict(zip(_DETAILS, columns, strict=True))

    def score_from_data(self, data: Data, details: Data | None, baselines: Data) -> Score:
        optimal = baselines["optimal"]
        by_channel = np.full((2, len(optimal.channel_ratios)), np.nan)
        if details is not None:
            columns = [number_array(name, details[name]) for name in _DETAILS]
            positive_number("A channel's ratio", columns[1].min())
            by_channel = np.array(columns, float)
        numbers = score_numbers(Score, data)
        same_optimum = np.isclose(numbers["optimal_log10_error"], optimal.optimal_log10_error, 1e-9)
        if not same_optimum or by_channel.shape != (2, len(optimal.channel_ratios)):
            raise ValueError("it was scored on another problem, or on other channels")
        return Score(
            **numbers,
            max_nines_applied=bool(data["max_nines_applied"]),
            samples=optimal.samples,
            schedule=schedule_from_data(data["schedule"]) if data["schedule"] else None,
            by_channel=replace(optimal.by_channel, log10_error=by_channel[0]),
            channel_ratios=by_channel[1],
            notes=tuple(map(str, data.get("notes", ()))),
        )

    def run_data(self, score: Score, options: Options) -> dict[str, Any]:
        return {
            "channels": len(score.channel_ratios),
            "environment": {name: v for name, v in vars(options).items() if name != "scenario"},
            "sample_version": SAMPLE_VERSION,
        }

    def saved_options(self, manifest: Data) -> Options:
        return Options.checked(self.scenario, **manifest["environment"])

    def is_curve_outdated(self, manifest: Data) -> bool:
        sampled = manifest["score"]["samples"] is not None and keeps_tails(self.scenario.channel)
        return sampled and manifest.get("sample_version", 1) != SAMPLE_VERSION

    def row(self, policy: str, score: Score) -> dict[str, str]:
        return score_row(policy, score)

    def link_cells(self, score: Score, baselines: Data) -> dict[str, str]:
        return {
            "optimal error": error_text(baselines["optimal"].log10_error, 3),
            "ratio, geometric": ratio_text(score.geometric_ratio),
        }

    def notes(self, scores: list[tuple[str, Score]], reward: str) -> list[str]:
        return score_notes([score for _, score in scores], self.scenario)

    def varies(self, score: Score) -> bool:
        return len(score.channel_ratios) > 1
