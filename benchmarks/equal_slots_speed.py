"""The baseline equal-slots, beside the optimum."""

from collections.abc import Iterator
from functools import partial

from measuring import Row, in_turn

from clarq_env import Scenario
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES
from clarq_oracle import evaluate_baseline
from clarq_oracle._solvers.choice import equal_slots, least_cost


def equal() -> Iterator[Row]:
    paper = partial(evaluate_baseline, "equal-slots", "paper-a")
    paper()
    yield Row("equal-slots on paper-a: seconds", "", in_turn(paper, rounds=5)[0], "<= 1")
    mixed = Scenario.preset("mixed")
    starts = starts_of(mixed.channel, DEFAULT_SAMPLES)
    own, best = in_turn(
        *(partial(each, mixed, starts) for each in (equal_slots, least_cost)), rounds=3
    )
    detail = f"{own:.2g} s and {best:.2g} s"
    yield Row("equal-slots on mixed: time over the optimum's", detail, own / best, "<= 3")
