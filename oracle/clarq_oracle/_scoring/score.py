"""A policy's score: its error beside the optimum's."""

import math
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.checks import NoteWarning
from clarq_oracle._results.notes import notes_of
from clarq_oracle._results.solution import ByChannel, solution_of
from clarq_oracle._scoring.scorer import Scorer
from clarq_oracle._solvers.memory import remembered_optimum
from clarq_oracle._solvers.outcome import Outcome, log_mean, quantile
from clarq_oracle._solvers.schedule import Schedule


@dataclass(frozen=True)
class Score:
    """An exact score. In every ratio, an error below `10^-max_nines` counts as that.

    Attributes:
        error: The closed-loop error, as a mean over starting channels.
        log10_error: Its logarithm, which holds it even where `error` underflows to 0.
        optimal_log10_error: The same for the scenario's optimum.
        mean_energy: The uplink energy that a frame spends on average, in symbols x power.
        ratio: Mean error over mean optimal error. 1 is perfect.
        geometric_ratio: The geometric mean, over starting channels, of error over optimal error.
        median_ratio: That ratio's median.
        p95_ratio: Its 95th percentile.
        worst_ratio: Its greatest value on the channels scored, however small their weight.
        max_nines_applied: Whether any error was below `10^-max_nines`.
        samples: The size of the fixed sample of channels behind the means; `None` if over all.
        schedule: What the policy does, if that is one schedule on one channel; else `None`.
        by_channel: The policy's error on each starting channel.
        channel_ratios: Its ratio on each of them.
        notes: What a reader must know before quoting it, such as that it rests on more of a code
            than was measured, or that a limit on the slots flatters or hampers a policy.
    """

    error: float
    log10_error: float
    optimal_log10_error: float
    mean_energy: float
    ratio: float
    geometric_ratio: float
    median_ratio: float
    p95_ratio: float
    worst_ratio: float
    max_nines_applied: bool
    samples: int | None
    schedule: Schedule | None
    by_channel: ByChannel = field(repr=False, compare=False)
    channel_ratios: np.ndarray = field(repr=False, compare=False)
    notes: tuple[str, ...] = ()


def score_of(scorer: Scorer, outcome: Outcome) -> Score:
    scenario, starts = scorer.scenario, scorer.starts
    own = solution_of(scenario, starts, outcome, is_optimum=False)
    optimum = remembered_optimum(scenario, starts)
    best, weight, floor = optimum.log_error, starts.weight, -scenario.max_nines * LN10
    counted, counted_best = np.maximum(outcome.log_error, floor), np.maximum(best, floor)
    log_ratios = counted - counted_best
    ratios = np.exp(log_ratios)
    return Score(
        error=own.error,
        log10_error=own.log10_error,
        optimal_log10_error=log_mean(best, weight) / LN10,
        mean_energy=own.mean_energy,
        ratio=math.exp(log_mean(counted, weight) - log_mean(counted_best, weight)),
        geometric_ratio=math.exp(log_ratios @ weight),
        median_ratio=quantile(ratios, weight, 0.5),
        p95_ratio=quantile(ratios, weight, 0.95),
        worst_ratio=float(ratios.max()),
        max_nines_applied=bool(min(outcome.log_error.min(), best.min()) < floor),
        samples=own.samples,
        schedule=own.schedule,
        by_channel=own.by_channel,
        channel_ratios=ratios,
        notes=notes_of(scenario, starts, optimum, outcome),
    )


def with_note(score: Score, note: str | None) -> Score:
    if note is None:
        return score
    warnings.warn(note, NoteWarning, stacklevel=3)
    return replace(score, notes=(*score.notes, note))
