"""All that runs, sweeps and reports need to know of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from clarq_agents._learners.catalogue import LEARNERS, LIVE_LEARNERS, learner_class
from clarq_agents._learners.learner import Learner
from clarq_env import InputError, Scenario, TooLargeError
from clarq_env.internal.environment import EnvAccess, Meter, Options
from clarq_env.internal.files import plain
from clarq_oracle.internal import layers_of

AnyScore: TypeAlias = Any
"""Of the problem's own class. All have `ratio`, `geometric_ratio` and `notes`."""
Data: TypeAlias = Mapping[str, Any]
Episode: TypeAlias = dict[str, list[float]]
"""Some frames as a policy played them, for a figure. `first` is the energy of a frame's first
attempt, and `energy` that of all which it made."""
EPISODE_COLUMNS = ("snr_up_db", "first", "energy", "closed")
Baselines: TypeAlias = tuple[dict[str, AnyScore], dict[str, str]]
"""Their scores, and why any other has none."""


class Formats(NamedTuple):
    """The versions of a problem's files: the first whose readers knew that problem."""

    run: int
    sweep: int
    results: int


NEWEST = Formats(run=2, sweep=3, results=2)


@dataclass(frozen=True)
class Problem(ABC):
    """A scenario, with the way in which it is played and scored."""

    scenario: Scenario
    samples: int
    """The most channels that stand in for a distribution."""

    is_live: ClassVar[bool]
    """For `task.live`."""
    learners: ClassVar[Mapping[str, str]]
    unfit_advice: ClassVar[str]
    """For one who names an agent of the other problem."""
    reserved_names: ClassVar[tuple[str, ...]]
    """Those that a user's agent cannot have."""
    rewards: ClassVar[tuple[str, ...]]
    usual_reward: ClassVar[str]
    own_steps: ClassVar[int]
    """The default budget of a user's agent."""
    curve_points: ClassVar[int]
    environments: ClassVar[tuple[type, type]]
    """The single one and the vector."""
    ratios: ClassVar[tuple[str, ...]]
    """A score's fields that are summed up over seeds."""
    headline: ClassVar[str]
    """The one of them by which runs are ranked, and a suite is scored."""
    cost_name: ClassVar[str]
    """What a ratio compares."""
    figures: ClassVar[tuple[str, ...]]
    introduction: ClassVar[str]
    """How a report opens."""
    formats: ClassVar[Formats]
    folder_name: ClassVar[str]
    """Of a sweep, by default."""

    @property
    def terms(self) -> dict[str, Any]:
        """All but the scenario and the samples, as files hold it under `problem`, if not empty."""
        return {}

    # Training

    def check_agent(self, agent: str) -> None:
        """Refuse one of ours that learns only the other problem."""
        if agent not in self.learners and agent in (*LEARNERS, *LIVE_LEARNERS):
            raise InputError(
                f"{agent} cannot play this problem. {self.unfit_advice}, or choose "
                f"{' or '.join(self.learners)}."
            )

    def learner_class(self, agent: str) -> type[Learner]:
        self.check_agent(agent)
        return learner_class(agent, self.learners)

    def budget_of(self, learner: Learner) -> int | None:
        """The steps that it is held to outside a suite, if any."""
        return None

    def told(self) -> tuple[tuple[int, int] | None, float | None]:
        """An agent's `snr_range_db` and `snr_down_db`."""
        return None, None

    def default_agent(self, reward: str) -> str:
        """The one that does best on this kind of scenario."""
        return "ppo"

    def reward_of(self, agent: str | None) -> str:
        """What it trains on unless a reward is named."""
        return self.usual_reward if agent is None else self.learner_class(agent).usual_reward

    def options(self, learner: Learner, reward: str) -> Options:
        """The environment that it learns in. Raises `InputError`, with the reason, if it cannot."""
        return learner.options(self.scenario, reward)

    @abstractmethod
    def make_env(self, options: Options, render_mode: str | None = None) -> Any: ...

    def task_keywords(self, reward: str) -> dict[str, Any]:
        """The options of an environment that a task sets, and its agent cannot."""
        return {"scenario": self.scenario, "reward": reward}

    def meter(self, budget: int, reward: str) -> Meter:
        return Meter(budget, device_only=reward == "sampled", rewards=("sampled", reward))

    def lent(self, env: Any) -> Any:
        """An environment that a task has made, as its agent gets it."""
        return env

    def warn_of_objective(self, reward: str) -> None:
        """If the reward's best policy is not the one with the best score."""
        return

    # Scoring

    def check(self) -> None:
        """Raise if no policy could be scored."""
        self.bounds()

    def solved(self) -> Any:
        """What a worker need not work out again, for its `remember`."""
        return None

    def remember(self, solved: Any) -> None:
        return

    @abstractmethod
    def score(self, policy: Any, options: Options) -> tuple[AnyScore, Episode | None]:
        """Of a learner's policy."""

    @abstractmethod
    def current_ratios(self, policy: Any, options: Options) -> tuple[float, float]:
        """Its ratio and geometric ratio, for a learning curve."""

    def is_own(self, env: Any, meter: Meter) -> bool:
        """Whether it was made under this meter, and holds this very problem."""
        cores = self._cores(env)
        return bool(cores) and all(EnvAccess(core).meter is meter for core in cores)

    def _cores(self, env: Any) -> list[Any]:
        return [each for each in layers_of(env) if isinstance(each, self.environments)]

    @abstractmethod
    def score_in(self, policy: Any, env: Any, is_last: bool) -> tuple[AnyScore, Episode | None]:
        """Of whatever a user's agent hands over. `env` then goes on where it was."""

    @abstractmethod
    def baselines(self, in_suite: bool, folder: Path, recorded: Data) -> Baselines:
        """The best informed comes first.

        Those that are slow may be kept in `folder`, or be read from a suite's `recorded` rows.
        """

    @abstractmethod
    def bounds(self) -> dict[str, AnyScore]:
        """The few, quick baselines that stand beside a single run."""

    @staticmethod
    def _each_scored(names: Iterable[str], score: Callable[[str], AnyScore]) -> Baselines:
        scores, refused = {}, {}
        for name in names:
            try:
                scores[name] = score(name)
            except TooLargeError as reason:
                refused[name] = str(reason)
        return scores, refused

    # Files

    def score_data(self, score: AnyScore) -> dict[str, Any]:
        """The fields of its row in the results."""
        return plain(score)

    @abstractmethod
    def score_details(self, score: AnyScore) -> dict[str, Any]:
        """The rest of it, for a run that cannot be scored again."""

    @abstractmethod
    def score_from_data(self, data: Data, details: Data | None, baselines: Data) -> AnyScore:
        """The inverse of those two."""

    @abstractmethod
    def run_data(self, score: AnyScore, options: Options) -> dict[str, Any]:
        """Its part of the manifest of a run with weights."""

    @abstractmethod
    def saved_options(self, manifest: Data) -> Options: ...

    def is_curve_outdated(self, manifest: Data) -> bool:
        return False

    def kept_score(self, manifest: Data) -> AnyScore | None:
        """The saved score of a run with weights, if a sweep need not score it again."""
        return None

    # Text

    @abstractmethod
    def row(self, policy: str, score: AnyScore) -> dict[str, str]: ...

    @abstractmethod
    def link_cells(self, score: AnyScore, baselines: Data) -> dict[str, str]:
        """A short row, for a table in which each has a link of its own."""

    @abstractmethod
    def notes(self, scores: list[tuple[str, AnyScore]], reward: str) -> list[str]:
        """What a reader must know to read these policies' scores."""

    def varies(self, score: AnyScore) -> bool:
        """Whether it is over several channels, so that its ratios differ."""
        return True


def score_numbers(kind: Any, data: Data) -> dict[str, Any]:
    """The float fields of a class of score, from a file."""
    numbers = {each.name: float(data[each.name]) for each in fields(kind) if each.type is float}
    ratios = [number for name, number in numbers.items() if name.endswith("ratio")]
    if not np.isfinite(list(numbers.values())).all() or min(ratios) <= 0:
        raise ValueError("its score holds a number that no score can")
    return numbers
