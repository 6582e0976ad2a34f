"""A study's rows: one for each point and policy."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, lru_cache, partial
from typing import Any, TypeAlias

from clarq_env import InputError, Scenario
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES, MAX_SAMPLES, one_of, whole_number
from clarq_env.internal.rules import cost_of
from clarq_env.internal.scenarios import KEYWORDS, ScenarioLike, given_values
from clarq_oracle._kernels.progress import counted
from clarq_oracle._results.solution import OPTIMA, Solution, priced_solution
from clarq_oracle._scoring.baselines import BASELINES, evaluate_baseline
from clarq_oracle._scoring.score import Score
from clarq_oracle._solvers.objective import Objective, fitted
from clarq_oracle._studies.finding import DIRECTIONS, Search, own_value
from clarq_oracle._studies.points import OBJECTIVES, VARIABLE, Point, Points

Policy: TypeAlias = str | Callable[[Scenario], Score]
Row: TypeAlias = dict[str, Any]
_NUMBERS = ("error", "log10_error", "mean_energy")


def study(
    scenario: ScenarioLike,
    over: Mapping[str, Any] | None = None,
    policies: Iterable[str] | Mapping[str, Policy] = ("optimal", "one-shot"),
    target_error: float | None = None,
    find: str | None = None,
    samples: int = DEFAULT_SAMPLES,
    energy_price: float | None = None,
) -> list[dict[str, Any]]:
    """Score policies at every combination of some keywords' values.

    Args:
        scenario: What each point changes.
        over: Values by keyword, such as `{"blocklength": [1500, 2500]}`. The keywords are the
            names of the scenario's flags, with underscores, and `target_error` and `energy_price`.
            With none there is one point.
        policies: Baselines' names. Or a mapping from names of your choice to those, or to
            functions from a `Scenario` to a `Score`.
        target_error: `optimal`, `equal-slots` and `one-shot` then meet it with the least energy.
        find: With a target, each row is at the value of this keyword at which the policy's least
            error just meets it: an SNR, `offset_db`, `gap_db`, `blocklength`, a payload,
            `antennas` or `energy_budget`. A real value is right to 0.01 dB or 0.1%, and a whole
            one exactly. The value given always meets the target.
        samples: As in `solve`.
        energy_price: In place of a target. The same three policies then have the least cost.

    Returns:
        A dictionary for each point and policy, with the point's keywords, the keyword found,
        `policy`, `error`, `log10_error`, `mean_energy`, `notes` and `refused`. The last is `None`,
        or else the reason why the row has no numbers. With `find` it also has `least_energy`, the
        least with which the policy meets the target there, and with a price its `cost`.

    Raises:
        ValueError: If the study as a whole makes no sense. A point that is refused stops no other.
    """
    plan = Study(scenario, over, policies, target_error, find, samples, energy_price=energy_price)
    return list(plan.rows())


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
        energy_price: float | None = None,
    ) -> None:
        self._objective = Objective.checked(energy_price, target_error)
        self._samples = whole_number("samples", samples, 1, MAX_SAMPLES)
        self.find, self.policies = _checked_find(find), _checked_policies(policies)
        self.points = Points(scenario, {} if over is None else over, fixed or {}, self.find)
        aims = {name: each for name, each in vars(self._objective).items() if each is not None}
        self.aim = {name: each for name, each in aims.items() if name not in self.points.over}
        """The target or the price, by its name, unless it is varied."""
        self.has_target, self.has_price = (
            name in aims or name in self.points.over for name in OBJECTIVES
        )
        if self.has_target and self.has_price:
            raise InputError(
                "Give energy_price or target_error, not both: a target sets its price."
            )
        if self.find and not self.has_target:
            raise InputError("find needs a target to meet. Give target_error, such as 1e-6.")
        self.sample_size: int | None = None
        """Of the fixed sample behind any row so far."""
        self.pays_feedback = False
        """Whether feedback costs symbols in any row so far."""
        if self.find:
            self._check_start(self.find)

    def rows(self) -> Iterator[Row]:
        each = (row for point in self.points for row in self._rows_at(point))
        return counted(each, len(self.points) * len(self.policies))

    def _rows_at(self, point: Point) -> Iterator[Row]:
        built = cache(partial(self.points.scenario_at, point))
        for name, policy in self.policies.items():
            row = point | ({self.find: None} if self.find else {}) | {"policy": name}
            row |= dict.fromkeys(_NUMBERS) | {"notes": [], "refused": None}
            row |= {"least_energy": None} if self.find else {"cost": None} if self.has_price else {}
            try:
                row |= self._results(point, built(), policy)
            except InputError as error:
                row["refused"] = str(error)
            yield row

    def _results(self, point: Point, scenario: Scenario, policy: Policy) -> Row:
        aim = self.aim | point
        objective = Objective.checked(aim.get("energy_price"), aim.get("target_error"))
        result: Score | Solution
        more: Row = {}
        notes: list[str] = []
        if self.find:
            value, scenario, result, notes = self._found(point, scenario, policy, objective)
            point = point | {self.find: value}
        elif objective.counts_energy and policy in OPTIMA:
            result = self._priced(scenario, policy, objective)
        else:
            result = self._score(policy, scenario)
            if objective.target_error and result.error > objective.target_error:
                notes.append("This policy takes no target, and misses it here.")
        notes = [*result.notes, *notes, *self.points.notes_at(point, scenario)]
        if self.find:
            energy, own = self._least_energy(scenario, policy, objective, result)
            more, notes = {self.find: point[self.find], "least_energy": energy}, notes + own
        elif self.has_price:
            more = {"cost": cost_of(result.error, result.mean_energy, objective.energy_price or 0)}
        self.sample_size = result.samples or self.sample_size
        self.pays_feedback |= scenario.feedback_symbols > 0
        return {each: getattr(result, each) for each in _NUMBERS} | more | {"notes": notes}

    def _priced(self, scenario: Scenario, policy: Policy, objective: Objective) -> Solution:
        starts = starts_of(scenario.channel, self._samples)
        return priced_solution(scenario, starts, objective, str(policy))[0]

    def _least_energy(
        self, scenario: Scenario, policy: Policy, objective: Objective, score: Score | Solution
    ) -> tuple[float | None, list[str]]:
        """With notes. A policy that takes no target has only the one energy."""
        if policy not in OPTIMA:
            return score.mean_energy, []
        try:
            least = self._priced(scenario, policy, objective)
        except InputError as error:
            return None, [f"The least energy is left out. {error}"]
        said = {note.partition(". ")[0] for note in score.notes}
        own = (note for note in least.notes if note.partition(". ")[0] not in said)
        return least.mean_energy, [f"Of the least energy: {note}" for note in own]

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

    def _found(
        self, point: Point, scenario: Scenario, policy: Policy, objective: Objective
    ) -> tuple[float, Scenario, Score, list[str]]:
        name, target = self.find, objective.target_error
        if not name or not target:
            raise InputError("find needs a target to meet, at every point.")

        @lru_cache(maxsize=2)
        def scenario_at(value: Any) -> Scenario:
            if name == "blocklength":
                return fitted(scenario, value)
            return self.points.scenario_at(point | {name: value})

        search = Search(name, scenario_at, partial(self._score, policy), target)
        value, score, notes = search.run(self._start(name, scenario))
        if policy not in OPTIMA:
            notes.append(
                f"Only the errors of {', '.join(OPTIMA)} are sure to be monotonic in {name}. "
                "Another policy meets the target at its value, but may also at a worse one."
            )
        if name == "blocklength" and scenario_at(value).uplink_slots != scenario.uplink_slots:
            notes.append("The uplink_slots that are longer than this frame are left out.")
        return value, scenario_at(value), score, notes


def _checked_find(find: Any) -> str | None:
    if find is None:
        return None
    if one_of("keyword", find, VARIABLE) not in DIRECTIONS:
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
