"""A score on the live link, with its interval and its notes."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from clarq_env import TraceChannel
from clarq_env.internal.codes import measured_range
from clarq_env.internal.scenarios import code_of
from clarq_env.internal.text import ratio_text, share_text
from clarq_oracle._results.notes import announced, combining_notes
from clarq_oracle._scoring.live.episodes import Believed, Episodes

_FEW_FRAMES = 0.01  # as a share of all
_FEW_EPISODES = 30
_NOTICEABLE = 0.02


@dataclass(frozen=True)
class LiveScore:
    """A score on the live link. Each frame's cost is exact, and the episodes are a sample.

    On a Markov channel each cost is averaged over the chances of the states, given the outcomes so
    far. There a fixed schedule, `blind` and `delayed` need no sample, and are exact.

    Attributes:
        ratio: The sum of the frames' costs, over that of the optimum that is told each frame's
            SNRs. This is the score, and 1 is perfect.
        low: The lower end of its 95% interval over episodes. It equals a ratio that is exact.
        high: The upper end, which is infinite for one episode.
        geometric_ratio: The same ratio frame by frame, as a geometric mean over the states that
            were drawn. It shows the usual frame, and hides the rare one.
        error: The chance of a lost frame, as a mean over the frames.
        mean_energy: The uplink energy that a frame spends on average, in symbols x power.
        by_frame: `ratio` for each frame of an episode, which shows how fast a policy adapts.
        episodes: How many were played.
        notes: What a reader must know, such as that a few frames make up most of the cost.
        by_episode: Each episode's ratio, to compare two policies on the same `seed`.
        frames: In an episode.
        seed: The one that fixed the episodes.
        energy_price: The environment's.
        observe_snr: The environment's.
        in_a_row: For a fixed schedule or `blind` on a Markov channel: the chances that 1, 2, 3 and
            4 frames in a row are all lost, in the long run. Otherwise `None`.
    """

    ratio: float
    low: float
    high: float
    geometric_ratio: float
    error: float
    mean_energy: float
    by_frame: np.ndarray = field(repr=False, compare=False)
    episodes: int
    notes: tuple[str, ...] = ()
    by_episode: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    frames: int = 1000
    seed: int = 0
    energy_price: float = 1e-9
    observe_snr: bool = False
    in_a_row: tuple[float, ...] | None = None


def score_of(
    episodes: Episodes,
    drawn: np.ndarray,
    believed: Believed | None,
    exact: np.ndarray | None,
    notes: list[str],
) -> LiveScore:
    """Each array holds errors and mean energies, along its first axis.

    Args:
        drawn: By episode and frame, on the links that were drawn.
        believed: The same over the beliefs.
        exact: By frame, over all episodes that can happen.
    """
    options, weight = episodes.options, episodes.weight
    drawn_least = episodes.least[episodes.link]
    *means, least = (*drawn, drawn_least) if believed is None else believed.means
    cost = options.cost(*means)
    if exact is None:
        (error, energy), least_by_frame = weight @ np.array(means), weight @ least
    else:
        (error, energy), (least_by_frame,) = exact, episodes.by_law(episodes.least[None])
    ratio = float(options.cost(error, energy).sum() / least_by_frame.sum())
    low = high = ratio
    if exact is None:
        low, high = _interval(ratio, weight * cost.sum(axis=1), weight * least.sum(axis=1))
        notes = [*notes, *_sample_notes(episodes, weight[:, None] * cost)]
        if episodes.chain:
            low, high, doubts = _held_to_the_law(episodes, low, high, cost, believed)
            notes += doubts
    notes = [*notes, *episodes.notes, *combining_notes(options.scenario)]
    if measured := measured_range(code_of(options.scenario)):  # a downlink may have any length
        notes += measured.notes(1, options.scenario.blocklength, drawn[0].min())
    return LiveScore(
        ratio=ratio,
        low=low,
        high=high,
        geometric_ratio=math.exp(weight @ np.log(options.cost(*drawn) / drawn_least).mean(axis=1)),
        error=float(error.mean()),
        mean_energy=float(energy.mean()),
        by_frame=options.cost(error, energy) / least_by_frame,
        episodes=episodes.count,
        notes=announced(notes),
        by_episode=cost.sum(axis=1) / least.sum(axis=1),
        frames=options.frames,
        seed=episodes.seed,
        energy_price=options.energy_price,
        observe_snr=options.observe_snr,
    )


def _interval(ratio: float, cost: np.ndarray, least: np.ndarray) -> tuple[float, float]:
    """Student's, for a ratio of sums over episodes, and wider where their costs are skewed.

    The correction is Hall's (1992, "On the removal of skewness by transformation").
    """
    count, floor = len(cost), min(ratio, 1.0)
    if count == 1:
        return floor, math.inf
    parts = cost / cost.sum() - least / least.sum()  # what each adds to the ratio's relative error
    spread = math.sqrt(parts @ parts * count / (count - 1))
    if spread < 1e-14:
        return ratio, ratio
    ends = stdtrit(count - 1, 0.975) * np.array([1, -1])
    skew = ((parts / spread) ** 3).sum() / 3
    if abs(skew) > 1e-6:
        ends = np.append(ends, (np.cbrt(1 + 3 * skew * (ends - skew / 2)) - 1) / skew)
    ratios = ratio * (1 - spread * ends)
    return max(float(ratios.min()), floor), float(ratios.max())


def _held_to_the_law(
    episodes: Episodes, low: float, high: float, drawn: np.ndarray, believed: Believed | None
) -> tuple[float, float, list[str]]:
    """The interval, widened to the ratio in which each state has its exact share of the frames.

    A sample that lacks a rare history, such as a deep fade's second frame, has too little of that
    history's states. The spread between its episodes cannot show that.
    """
    link, states = episodes.link.ravel(), len(episodes.least)
    by_drawn_state = (np.bincount(link, each, states) for each in (None, drawn.ravel()))
    frames_in, cost_in = believed[1:] if believed else by_drawn_state
    least, met = episodes.share * episodes.least, frames_in > 0
    cost = episodes.share[met] @ (cost_in[met] / frames_in[met])
    unmet, notes = least[~met].sum() / least.sum(), []
    ratio = float(cost / least.sum() + unmet)
    if unmet > _NOTICEABLE:
        notes.append(
            f"The episodes never met the states in which the optimum has {share_text(unmet)} of "
            "its cost, so the score knows nothing of the policy there. Play more episodes."
        )
    elif max(low / ratio, ratio / high) > 1 + _NOTICEABLE:
        notes.append(
            "The episodes hold some rare states too often or too seldom. With each state at its "
            f"exact share, the ratio is {ratio_text(ratio)}, and the interval was widened to that."
        )
    return min(low, ratio), max(high, ratio), notes


def _sample_notes(episodes: Episodes, cost: np.ndarray) -> list[str]:
    notes, channel = [], episodes.options.scenario.channel
    costliest_first = np.sort(cost, axis=None)[::-1]
    few = int(np.searchsorted(costliest_first.cumsum(), cost.sum() / 2, side="right")) + 1
    if few <= _FEW_FRAMES * cost.size:
        notes.append(
            f"Most of the cost comes from {few:,} of the {cost.size:,} frames. Another seed may "
            "give a ratio outside the interval: play more episodes."
        )
    if episodes.count < _FEW_EPISODES:
        notes.append(
            f"With fewer than {_FEW_EPISODES} episodes, the interval cannot be relied on to hold "
            "the ratio 95 times in 100. Play more episodes."
        )
    if isinstance(channel, TraceChannel) and cost.size < len(channel.snr_up_db):
        notes.append(
            f"The episodes hold only {cost.size:,} of the trace's {len(channel.snr_up_db):,} rows, "
            "and the others may hold its worst fall. Raise episodes or frames."
        )
    return notes
