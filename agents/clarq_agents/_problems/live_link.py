"""The live link: a step is a frame, the SNR is hidden, and a score is over a sample of episodes."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from clarq_agents._learners.catalogue import LEARNERS, LIVE_LEARNERS
from clarq_agents._learners.learner import Learner
from clarq_agents._learners.live.briefing import Briefing
from clarq_agents._problems import live_text
from clarq_agents._problems.problem import (
    EPISODE_COLUMNS,
    Baselines,
    Data,
    Episode,
    Formats,
    Problem,
    score_numbers,
)
from clarq_agents._problems.undisturbed import undisturbed
from clarq_env import CLARQLiveEnv, CLARQLiveVectorEnv, InputError
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import (
    MAX_ABS_SNR_DB,
    NoteWarning,
    finite_number,
    number_array,
    whole_number,
)
from clarq_env.internal.environment import (
    LIVE_REWARDS,
    ChainWalk,
    LiveAccess,
    Meter,
    TraceWalk,
    snr_range_of,
)
from clarq_env.internal.files import json_text, plain, read_versioned, versioned, write_file
from clarq_oracle import LiveScore
from clarq_oracle.internal import (
    LIVE_BASELINES,
    LiveBaselines,
    episodes_of,
    live_cores_of,
    live_score,
)

# A learning curve is on other episodes, so that a policy meets those of its score only once.
_SCORED: dict[str, Any] = {"episodes": 256, "seed": 0}
_WATCHED: dict[str, Any] = {"episodes": 32, "seed": 1}
_SHOWN_FRAMES = 300
_KEPT, _KEPT_KIND, _KEPT_VERSION = "baselines.json", "clarq-baselines", 1


@dataclass(frozen=True)
class LiveLink(Problem):
    frames: int = 1000
    energy_price: float = 1e-9
    snr_range_db: tuple[int, int] | None = None
    """What agents and `olla` are told; by default the channel's own."""

    is_live = True
    learners: ClassVar = LIVE_LEARNERS
    unfit_advice = "It learns the single frame; leave out --live (live=True)"
    reserved_names = (*LEARNERS, *LIVE_LEARNERS, *LIVE_BASELINES)
    rewards, usual_reward = LIVE_REWARDS, "expected"
    own_steps, curve_points = 1_000_000, 8
    environments = CLARQLiveEnv, CLARQLiveVectorEnv
    ratios, headline, cost_name = ("ratio", "geometric_ratio"), "ratio", "cost"
    figures = ("bounds", "learning", "episode")
    formats = Formats(run=2, sweep=3, results=2)
    folder_name = "benchmark-live"
    introduction = live_text.INTRODUCTION
    row, link_cells = staticmethod(live_text.row), staticmethod(live_text.link_cells)

    def __post_init__(self) -> None:
        checked = LiveAccess(self._env()).options
        object.__setattr__(self, "frames", checked.frames)
        object.__setattr__(self, "energy_price", checked.energy_price)
        if self.snr_range_db is not None:
            object.__setattr__(self, "snr_range_db", _checked_range(self.snr_range_db))

    def _env(self) -> CLARQLiveEnv:
        return CLARQLiveEnv(**self.task_keywords("sampled"))

    @property
    def terms(self) -> dict[str, Any]:
        told = {"snr_range_db": list(self.snr_range_db)} if self.snr_range_db else {}
        return {"kind": "live", "frames": self.frames, "energy_price": self.energy_price, **told}

    def told(self) -> tuple[tuple[int, int], float | None]:
        channel, walk = self.scenario.channel, LiveAccess(self._env()).dynamics.walk
        if isinstance(walk, ChainWalk):
            down = walk.chain.snr_down_db
        else:
            rows = walk if isinstance(walk, TraceWalk) else starts_of(channel, self.samples)
            down = rows.snr_down_db
        steady = float(down[0]) if np.ptp(down) == 0 else None
        return self.snr_range_db or snr_range_of(channel), steady

    def budget_of(self, learner: Learner) -> int:
        return learner.steps

    def options(self, learner: Learner, reward: str) -> Briefing:
        own = vars(super().options(learner, reward)) | self.task_keywords(reward)
        snr_range_db, snr_down_db = self.told()
        return Briefing(**own, snr_range_db=snr_range_db, snr_down_db=snr_down_db)

    def make_env(self, options: Any, render_mode: str | None = None) -> CLARQLiveEnv:
        return CLARQLiveEnv(**options.keywords(), render_mode=render_mode)

    def task_keywords(self, reward: str) -> dict[str, Any]:
        terms = {"frames": self.frames, "energy_price": self.energy_price}
        return super().task_keywords(reward) | terms

    def lent(self, env: Any) -> Any:
        for core in live_cores_of(env):
            vars(core)["reset"] = partial(_reset_apart, core)  # a copy's is bound to that copy
        return env

    def check(self) -> None:
        episodes_of(self._env(), **_SCORED)

    def score(self, policy: Any, options: Any) -> tuple[LiveScore, Episode]:
        return _played(policy, _links(options, _SCORED), _SCORED)

    def current_ratios(self, policy: Any, options: Any) -> tuple[float, float]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NoteWarning)  # they are not about the result
            score, _ = _played(policy, _links(options, _WATCHED), _WATCHED)
        return score.ratio, score.geometric_ratio

    def is_own(self, env: Any, meter: Meter) -> bool:
        is_own = super().is_own(env, meter)
        frames = (LiveAccess(core).options.frames for core in self._cores(env))
        if is_own and set(frames) != {self.frames}:
            raise InputError(
                f"A policy is scored on episodes of {self.frames:,} frames. Give it an environment "
                "that was made without max_episode_steps."
            )
        return is_own

    def score_in(self, policy: Any, env: Any, is_last: bool) -> tuple[LiveScore, Episode]:
        with undisturbed(env), warnings.catch_warnings():
            warnings.simplefilter("ignore", NoteWarning)  # the results have them
            return _played(policy, env, _SCORED if is_last else _WATCHED)

    def baselines(self, in_suite: bool, folder: Path, recorded: Data) -> Baselines:
        """The planner takes many seconds, so they are played once, and kept in the folder."""
        names = [name for name in LIVE_BASELINES if name != "optimal" or not in_suite]
        with suppress(AttributeError, LookupError, TypeError, ValueError):  # then play them again
            kept = {"scores": recorded, "refused": {}}
            if not recorded:
                kept = read_versioned(folder / _KEPT, _KEPT_KIND, _KEPT_VERSION)
            refused = {name: str(reason) for name, reason in kept["refused"].items()}
            rows = {name: kept["scores"][name] for name in names if name not in refused}
            return {name: self.score_from_data(rows[name], None, {}) for name in rows}, refused
        scores, refused = self._played_baselines(names)
        rows = {name: self.score_data(score) for name, score in scores.items()}
        kept = versioned(_KEPT_KIND, _KEPT_VERSION, {"scores": rows, "refused": refused})
        write_file(folder / _KEPT, json_text(kept))
        return scores, refused

    def bounds(self) -> dict[str, LiveScore]:
        return self._played_baselines(["delayed", "blind"])[0]

    def _played_baselines(self, names: list[str]) -> Baselines:
        episodes = episodes_of(self._env(), **_SCORED)
        baselines = LiveBaselines(episodes, self.samples, snr_range_db=self.told()[0])
        return self._each_scored(names, lambda name: baselines.play(name)[0])

    def score_data(self, score: LiveScore) -> dict[str, Any]:
        """In a row of the results, `seed` is the run's."""
        return {"episode_seed" if name == "seed" else name: v for name, v in plain(score).items()}

    def score_details(self, score: LiveScore) -> dict[str, Any]:
        return {"by_frame": score.by_frame.tolist(), "by_episode": score.by_episode.tolist()}

    def score_from_data(self, data: Data, details: Data | None, baselines: Data) -> LiveScore:
        terms = {"episodes": data["episodes"], "seed": data["episode_seed"]}
        terms |= {name: data[name] for name in ("frames", "energy_price", "observe_snr")}
        asked = {"frames": self.frames, "energy_price": self.energy_price, "observe_snr": False}
        if terms != asked | _SCORED:
            raise ValueError("it was scored on other episodes")
        details, in_a_row = details or {}, data["in_a_row"]
        return LiveScore(
            **score_numbers(LiveScore, data) | terms,
            by_frame=np.array(details.get("by_frame", ()), float),
            by_episode=np.array(details.get("by_episode", ()), float),
            in_a_row=in_a_row and tuple(number_array("in_a_row", in_a_row).tolist()),
            notes=tuple(map(str, data.get("notes", ()))),
        )

    def run_data(self, score: LiveScore, options: Any) -> dict[str, Any]:
        names = ("continuous", "reward", "snr_range_db", "snr_down_db")
        environment = {name: getattr(options, name) for name in names}
        terms = {"problem": self.terms, "samples": self.samples, "environment": environment}
        return terms | self.score_details(score)

    def saved_options(self, manifest: Data) -> Briefing:
        """It keeps what it was told, also on another scenario."""
        saved = manifest["environment"]
        env = CLARQLiveEnv(**self.task_keywords(saved["reward"]), continuous=saved["continuous"])
        down = saved["snr_down_db"]
        return Briefing(
            **vars(LiveAccess(env).options),
            snr_range_db=_checked_range(saved["snr_range_db"]),
            snr_down_db=None if down is None else finite_number("snr_down_db", down),
        )

    def kept_score(self, manifest: Data) -> LiveScore:
        return self.score_from_data(manifest["score"], manifest, {})

    def notes(self, scores: list[tuple[str, LiveScore]], reward: str) -> list[str]:
        low, high = self.told()[0]
        return [
            f"Each frame's cost is exact. The {_SCORED['episodes']} episodes of {self.frames:,} "
            f"frames are a sample. The range of SNRs that is told is {low} to {high} dB.",
            *live_text.score_notes(scores, reward),
        ]


def _reset_apart(env: Any, *, seed: Any = None, options: Any = None) -> Any:
    """NumPy gives a longer seed the stream that it spawns from a shorter one, as for a score."""
    if isinstance(seed, int) and seed >= 2**128:
        raise InputError("Seeds from 2**128 up are kept for the episodes of a score. Use another.")
    return type(env).reset(env, seed=seed, options=options)


def _links(options: Briefing, episodes: Data) -> CLARQLiveVectorEnv:
    """One for each episode. A learner's policy reads no reward, so they pay the quickest."""
    return CLARQLiveVectorEnv(episodes["episodes"], **replace(options, reward="sampled").keywords())


def _played(policy: Any, env: Any, episodes: Data) -> tuple[LiveScore, Episode]:
    score, sent = live_score(policy, env, True, episodes["episodes"], episodes["seed"])
    shown = {name: getattr(sent, name)[:_SHOWN_FRAMES].astype(float) for name in EPISODE_COLUMNS}
    return score, {name: column.round(2).tolist() for name, column in shown.items()}


def _checked_range(snr_range_db: Any) -> tuple[int, int]:
    (low, high), most = snr_range_db, int(MAX_ABS_SNR_DB)
    low = whole_number("snr_range_db", low, -most, most)
    return low, whole_number("snr_range_db", high, low, most)
