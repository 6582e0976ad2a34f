"""A study's rows: one for each point and policy."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeAlias

from clarq_env import InputError, Scenario
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES, MAX_SAMPLES, one_of, whole_number
from clarq_env.internal.scenarios import KEYWORDS, ScenarioLike, given_values
from clarq_oracle._kernels.progress import counted
from clarq_oracle._scoring.baselines import BASELINES, evaluate_baseline
from clarq_oracle._scoring.score import Score
from clarq_oracle._solvers.objective import Objective
from clarq_oracle._solvers.solution import OPTIMA, Solution, priced_solution
from clarq_oracle._studies.finding import DIRECTIONS, Search, fitted, own_value
from clarq_oracle._studies.points import Point, Points

Policy: TypeAlias = str | Callable[[Scenario], Score]
Row: TypeAlias = dict[str, Any]


def study(
    scenario: ScenarioLike,
    over: Mapping[str, Any] | None = None,
    policies: Iterable[str] | Mapping[str, Policy] = ("optimal", "one-shot"),
    target_error: float | None = None,
    find: str | None = None,
    samples: int = DEFAULT_SAMPLES,
) -> list[dict[str, Any]]:
    """Score policies at every combination of some keywords' values.

    Args:
        scenario: What each point changes.
        over: Values by keyword, such as `{"blocklength": [1500, 2500]}`. The keywords are the
            names of the scenario's flags, with underscores. With none there is one point.
        policies: Baselines' names. Or a mapping from names of your choice to those, or to
            functions from a `Scenario` to a `Score`.
        target_error: `optimal`, `equal-slots` and `one-shot` then meet it with the least energy.
        find: With a target, each row is at the value of this keyword at which the policy's least
            error just meets it: an SNR, `offset_db`, `gap_db`, `blocklength`, a payload,
            `antennas` or `energy_budget`. A real value is right to 0.01 dB or 0.1%, and a whole
            one exactly. The value given always meets the target.
        samples: As in `solve`.

    Returns:
        A dictionary for each point and policy, with the point's keywords, the keyword found,
        `policy`, `error`, `log10_error`, `mean_energy`, `notes` and `refused`. The last is `None`,
        or else the reason why the row has no numbers.

    Raises:
        ValueError: If the study as a whole makes no sense. A point that is refused stops no other.
    """
    return list(Study(scenario, over, policies, target_error, find, samples).rows())


class Study:
    """Checks `study`'s arguments. `fixed` holds keywords that change all points alike."""

    def __init__(
        self,
        scenario: ScenarioLike,
        over: Mapping[str, Any] | None,
        policies: Iterable[str] | Mapping[str, Policy],
        target_error: float | None,
        find: str | None,
        samples: int,
        fixed: Mapping[str, Any] | None = None,
    ) -> None:
        self._objective = Objective.checked(None, target_error)
        self._samples = whole_number("samples", samples, 1, MAX_SAMPLES)
        self.target, self.find = self._objective.target_error, _checked_find(find, target_error)
        self.policies = _checked_policies(policies)
        self.points = Points(scenario, {} if over is None else over, fixed or {}, self.find)
        self.sample_size: int | None = None
        """Of the fixed sample behind any row so far."""
        if self.find:
            self._check_start(self.find)

    def rows(self) -> Iterator[Row]:
        each = (self._row(point, name) for point in self.points for name in self.policies)
        return counted(each, len(self.points) * len(self.policies))

    def _row(self, point: Point, name: str) -> Row:
        row = point | ({self.find: None} if self.find else {}) | {"policy": name}
        row |= dict.fromkeys(("error", "log10_error", "mean_energy")) | {
            "notes": [],
            "refused": None,
        }
        policy = self.policies[name]
        result: Score | Solution
        try:
            if self.find:
                row[self.find], result, notes = self._found(self.find, point, policy)
            else:
                result, notes = self._scored(self.points.scenario_at(point), policy)
            notes += self.points.notes_at(
                point | {self.find: row[self.find]} if self.find else point
            )
        except InputError as error:
            return row | {"refused": str(error)}
        self.sample_size = result.samples or self.sample_size
        numbers = {each: getattr(result, each) for each in ("error", "log10_error", "mean_energy")}
        return row | numbers | {"notes": [*result.notes, *notes]}

    def _scored(self, scenario: Scenario, policy: Policy) -> tuple[Score | Solution, list[str]]:
        if self.target and policy in OPTIMA:
            starts = starts_of(scenario.channel, self._samples)
            return priced_solution(scenario, starts, self._objective, str(policy))[0], []
        score = self._score(policy, scenario)
        misses = self.target is not None and score.error > self.target
        return score, ["This policy takes no target, and misses it here."] if misses else []

    def _score(self, policy: Policy, scenario: Scenario) -> Score:
        if isinstance(policy, str):
            return evaluate_baseline(policy, scenario, samples=self._samples)
        score = policy(scenario)
        if not isinstance(score, Score | Solution):
            raise TypeError(
                f"A study's policy must return a Score, as evaluate does, not {score!r:.60}."
            )
        return score

    def _check_start(self, name: str) -> None:
        """What no point could find is refused now. A first point that is refused tells nothing."""
        first = next(iter(self.points))
        try:
            scenario = self.points.scenario_at(first)
        except InputError:
            return
        start = self._start(name, scenario)
        if KEYWORDS[name].part != "field":
            self.points.scenario_at(first | {name: start})

    def _start(self, name: str, scenario: Scenario) -> float:
        if name == "offset_db" and self.points.fixed.get(name) is not None:
            return given_values({name: self.points.fixed[name]})[name]
        return own_value(scenario, name)

    def _found(self, name: str, point: Point, policy: Policy) -> tuple[float, Score, list[str]]:
        assert self.target is not None
        scenario = self.points.scenario_at(point)

        def scenario_at(value: Any) -> Scenario:
            if name == "blocklength":
                return fitted(scenario, value)
            return self.points.scenario_at(point | {name: value})

        search = Search(name, scenario_at, partial(self._score, policy), self.target)
        value, score, own = search.run(self._start(name, scenario))
        notes = list(own)
        if policy not in OPTIMA:
            notes.append(
                f"Only the errors of {', '.join(OPTIMA)} are sure to be monotonic in {name}. "
                "Another policy meets the target at its value, but may also at a worse one."
            )
        if name == "blocklength" and scenario_at(value).uplink_slots != scenario.uplink_slots:
            notes.append("The uplink_slots that are longer than this frame are left out.")
        return value, score, notes


def _checked_find(find: Any, target_error: Any) -> str | None:
    if find is None:
        return None
    if target_error is None:
        raise InputError("find needs a target to meet. Give target_error, such as 1e-6.")
    if one_of("keyword", find, KEYWORDS) not in DIRECTIONS:
        raise InputError(
            f"The error does not only fall or only rise with {find}, so it cannot be found. Vary "
            f"it with over, or find one of: {', '.join(DIRECTIONS)}."
        )
    return str(find)


def _checked_policies(policies: Any) -> dict[str, Policy]:
    if isinstance(policies, str):
        policies = [policies]
    if not isinstance(policies, Mapping):
        names = list(policies) if isinstance(policies, Iterable) else [policies]
        if any(map(callable, names)):
            raise InputError('A function needs a name: give policies={"mine": function}.')
        policies = {one_of("baseline", name, BASELINES): name for name in names}
    if not policies:
        raise InputError("policies is empty. Name at least one, such as optimal.")
    return {
        str(name): policy if callable(policy) else one_of("baseline", policy, BASELINES)
        for name, policy in policies.items()
    }
