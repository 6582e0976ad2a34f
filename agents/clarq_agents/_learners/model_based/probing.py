"""Which frames to play next, and whether any are still worth their losses.

A packet that is never lost teaches nothing, and the slots of a good schedule are such. So the agent
plays schedules whose endings the laws that are still possible disagree about, and among those, the
ones that cost least. A short uplink is nearly free where a retry can still close the loop. A short
downlink loses the frame when it fails, so it is played only when little else is left to learn.
"""

from dataclasses import replace

import numpy as np

from clarq_agents._learners.model_based.fitting import Belief
from clarq_agents._learners.model_based.model import Chances, Frames, Model
from clarq_agents._learners.model_based.moves import MarkovPlan
from clarq_agents._learners.model_based.planning import best_frames, enough, repaired
from clarq_agents._learners.model_based.protocol import Protocol, Sight

PROBED_ATTEMPTS = 4
_TRIED, _KEPT = 160, 3
_FRAMES_A_STEP = 5e-3
"""What a step costs, in lost frames. Without it the agent would wait for ever rarer losses."""


class Probes:
    """A few schedules for each of some links. A frame plays one of the nearest link's."""

    def __init__(
        self,
        protocol: Protocol,
        belief: Belief,
        links: Sight,
        markov: MarkovPlan | None,
        rng: np.random.Generator,
    ) -> None:
        self._protocol, self._links, self._markov, self._rng = protocol, links, markov, rng
        drawn = (replace(belief.model, law=law) for law in belief.drawn_laws(rng, 3))
        self._models = [belief.model, *drawn]
        index, choice = self._at_random()
        for _ in range(2):  # the best are tried again with small changes
            index, choice = self._best(index, choice, 2 * _KEPT)
            index, choice = np.repeat(index, 12, axis=1), np.repeat(choice, 12, axis=1)
            spread = np.tile(np.linspace(0, 0.2, 12), 2 * _KEPT)[:, None] * (index + 5)
            index = np.rint(index + spread * rng.normal(size=index.shape)).astype(np.int64)
        index, self._choice = self._best(index, choice, _KEPT)
        self._slots = repaired(protocol, links.rows((..., None)), index, self._choice).slot

    def drawn(self, sight: Sight) -> tuple[np.ndarray, np.ndarray]:
        """The slots, and the indices into the powers, for frames that begin on these links."""
        distance = np.abs(sight.snr_up_db[:, None] - self._links.snr_up_db)
        distance += np.abs(sight.snr_down_db[:, None] - self._links.snr_down_db)
        chosen = distance.argmin(axis=1), self._rng.integers(_KEPT, size=len(distance))
        return self._slots[chosen], self._choice[chosen]

    def _at_random(self) -> tuple[np.ndarray, np.ndarray]:
        """Each slot takes a share of the symbols left: often a small one, or nearly all."""
        protocol, rng = self._protocol, self._rng
        attempts = 1 if self._markov else _probed_attempts(protocol)
        shape = len(self._links.remaining), _TRIED, attempts
        shares, index = rng.beta(0.6, 0.8, shape), np.zeros(shape, np.int64)
        room = np.full(shape[:2], protocol.blocklength)
        for attempt in range(attempts):
            room -= protocol.feedback_symbols
            longest = np.minimum(room, protocol.lengths[-1])
            index[..., attempt] = protocol.lengths.searchsorted(shares[..., attempt] * longest)
            room -= protocol.lengths.take(index[..., attempt], mode="clip")
        return index, rng.integers(len(protocol.powers), size=shape)

    def _best(
        self, index: np.ndarray, choice: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those that teach most for their cost."""
        frames = repaired(self._protocol, self._links.rows((..., None)), index, choice)
        chances = [model.chances(self._protocol, frames) for model in self._models]
        endings = ([each.closed, each.lost, each.nack[..., -1:]] for each in chances)
        roots = [np.sqrt(np.concatenate(each, axis=-1)) for each in endings]
        taught = sum(((root - roots[0]) ** 2).sum(axis=-1) for root in roots[1:])  # Hellinger's
        losses = np.mean([self._loss(each, frames) for each in chances], axis=0)
        steps = 1 + chances[0].nack.sum(axis=-1)
        # What is lost on the other links in any case makes caution on this one pointless.
        cost = losses + _FRAMES_A_STEP * steps + losses.min(axis=1).mean()
        best = np.arange(len(index))[:, None], np.argsort(-taught / cost, axis=1)[:, :count]
        return index[best], choice[best]

    def _loss(self, chances: Chances, frames: Frames) -> np.ndarray:
        if self._markov is None:
            return chances.error
        left = self._protocol.blocklength - frames.slot[..., 0] - self._protocol.feedback_symbols
        later = self._markov.after_a_first_failure(self._links.state[:, None], left)
        return chances.lost[..., 0] + chances.nack[..., 0] * later


def _probed_attempts(protocol: Protocol) -> int:
    return min(protocol.max_attempts or PROBED_ATTEMPTS, PROBED_ATTEMPTS)


def regret(protocol: Protocol, planned_on: Model, truth: Model, links: Sight) -> float:
    """ln of the factor by which one model's plan misses the best one, if the other is right.

    `truth` may hold several laws. The result is then their mean.
    """
    if protocol.harq == "none":  # later attempts take long to plan, and are no less sure
        protocol = replace(protocol, max_attempts=_probed_attempts(protocol))
    laws, count = np.atleast_2d(truth.law), len(links.remaining)
    planned, _ = best_frames(protocol, planned_on, links)
    rows = np.tile(np.arange(count), len(laws))
    possible = replace(truth, law=np.repeat(laws, count, axis=0))
    errors = possible.chances(protocol, Frames(*(each[rows] for each in planned))).error
    least, floor = best_frames(protocol, possible, links.rows(rows))[1], enough(protocol)
    return float(np.log(errors.clip(floor) / least.clip(floor)).clip(0).mean())
