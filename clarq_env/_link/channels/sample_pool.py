"""Many weighted draws of a channel, crowded where it fades: what the fixed sample is taken from.

The uniform numbers come in parts, each a quasi-random set with a density of its own:

- one that is even over the cube;
- one for each end of a coordinate at which an SNR falls;
- for each direction, a ladder of ever deeper fades, which finds those that take several coordinates
  at once (shadowing, diversity) or lie inside the cube (a gain made of Gaussians).

A point's weight is 1 over the density of all parts together, so a weighted sum estimates the mean
whichever part a point came from (multiple importance sampling, with the balance heuristic).
Points come from the unscrambled Sobol sequence, so no random generator has a say in them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

Draw: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""From uniform numbers (points, dimensions) to both directions' SNRs in dB (2, points)."""

_OCTAVES = 48  # halvings of the distance to an end, from 1/4 on
_NEAREST = 2.0 ** -(_OCTAVES + 2)  # about 1e-15; float64 has little nearer to 1

# Powers of 2, so that a share such as 1/4 of a single coordinate comes out exactly.
_EVEN_POINTS, _POINTS_AN_OCTAVE, _RUNG_POINTS, _SCOUT_POINTS = 1 << 16, 256, 4096, 2048
_SAMPLES_SERVED = 4096  # by those counts; they grow with a larger sample
_MOST_GROWTH = 16
_MOST_ENTRIES = 1 << 25  # points x dimensions, for all the ends together
_ENTRIES_AT_ONCE = 1 << 20

_LEAST_FALL_DB = 0.01
_MOST_RUNGS, _DEEPEST_SHARE, _FEWEST_DEEPEST = 16, 0.1, 20
_SOBOL_CELLS = 1 << 30


def pool(draw: Draw, dimensions: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """SNRs (2, points), and weights that sum to about 1."""
    if dimensions == 0:
        return draw(np.empty((1, 0))), np.ones(1)
    growth = min(1 << ((samples - 1) // _SAMPLES_SERVED).bit_length(), _MOST_GROWTH)
    ends = _fading_ends(draw, dimensions)
    an_octave = _affordable(_POINTS_AN_OCTAVE * growth, len(ends), dimensions)
    parts: list[_Even | _End | _Rung] = [
        _Even(_EVEN_POINTS * growth),
        *(_End(_OCTAVES * an_octave, coordinate, upper) for coordinate, upper in ends),
        *_ladder(draw, dimensions, 0, _RUNG_POINTS * growth),
        *_ladder(draw, dimensions, 1, _RUNG_POINTS * growth),
    ]
    snrs, weights = [], []
    for number, part in enumerate(parts):
        for even in _even_points(dimensions, part.count, number):
            points = part.moved(even)
            points = points[((points >= _NEAREST) & (points <= 1 - _NEAREST)).all(axis=1)]
            if len(points):
                normal = np.asfortranarray(ndtri(points))
                weights.append(1 / sum(each.count * each.density(points, normal) for each in parts))
                snrs.append(draw(points))
    return np.concatenate(snrs, axis=1), np.concatenate(weights)


@dataclass(frozen=True)
class _Even:
    count: int

    def moved(self, even: np.ndarray) -> np.ndarray:
        return even

    def density(self, points: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return np.ones(len(points))


@dataclass(frozen=True)
class _End:
    """One coordinate is near one of its ends, with equally many points in each octave."""

    count: int
    coordinate: int
    upper: bool

    def moved(self, even: np.ndarray) -> np.ndarray:
        octave, within = np.divmod(even[:, 0] * _OCTAVES, 1)
        distance = np.ldexp(2 - within, -3 - octave.astype(np.int32))
        points = even.copy()
        points[:, 0] = even[:, self.coordinate]
        points[:, self.coordinate] = 1 - distance if self.upper else distance
        return points

    def density(self, points: np.ndarray, normal: np.ndarray) -> np.ndarray:
        own = points[:, self.coordinate]
        distance = 1 - own if self.upper else own
        return (distance < 0.25) * np.ldexp(2 / _OCTAVES, -np.frexp(distance)[1])


@dataclass(frozen=True, eq=False)
class _Rung:
    """Each coordinate, as a standard normal number, has a mean and a deviation of its own."""

    count: int
    mean: np.ndarray
    deviation: np.ndarray

    def moved(self, even: np.ndarray) -> np.ndarray:
        # Reflected so that the first coordinate, which is the most even, runs towards the fade.
        normal, mirror = ndtri(even), self.mean * self.deviation
        if mirror.any():
            mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
            normal -= np.outer(normal @ mirror, 2 * mirror / (mirror @ mirror))
        return ndtr(self.mean + self.deviation * normal)

    def density(self, points: np.ndarray, normal: np.ndarray) -> np.ndarray:
        log_density = np.full(len(points), -np.log(self.deviation).sum())
        for coordinate in np.flatnonzero((self.mean != 0) | (self.deviation != 1)):
            own = normal[:, coordinate]
            scaled = (own - self.mean[coordinate]) / self.deviation[coordinate]
            log_density += (own**2 - scaled**2) / 2
        return np.exp(log_density.clip(-200, 200))


def _fading_ends(draw: Draw, dimensions: int) -> list[tuple[int, bool]]:
    """Each (coordinate, upper) for which moving that coordinate near that end can lower an SNR."""
    count = _OCTAVES * _affordable(_POINTS_AN_OCTAVE // 16, 2 * dimensions, dimensions)
    even = np.concatenate(list(_even_points(dimensions + 1, count, 0)))
    plain, near = even[:, 1:], _End(count, 0, False).moved(even)[:, 0]
    before, ends = draw(plain.copy()), []
    for coordinate in range(dimensions):
        for upper in (False, True):
            points, own = plain.copy(), plain[:, coordinate]
            points[:, coordinate] = np.maximum(own, 1 - near) if upper else np.minimum(own, near)
            if (draw(points) < before - _LEAST_FALL_DB).any():
                ends.append((coordinate, upper))
    return ends


def _ladder(draw: Draw, dimensions: int, direction: int, count: int) -> Iterator[_Rung]:
    """Each rung is fitted to the deepest fades of the one before (the cross-entropy method)."""
    even = np.concatenate(list(_even_points(dimensions, _SCOUT_POINTS, 0)))
    rung, level_db = _Rung(count, np.zeros(dimensions), np.ones(dimensions)), np.inf
    for _ in range(_MOST_RUNGS):
        points = rung.moved(even).clip(_NEAREST, 1 - _NEAREST)
        normal, snr_db = ndtri(points), draw(points)[direction]
        level_db = min(np.quantile(snr_db, _DEEPEST_SHARE), level_db) - _LEAST_FALL_DB
        deepest = snr_db < level_db
        if deepest.sum() < _FEWEST_DEEPEST:
            return
        weight = 1 / rung.density(points[deepest], normal[deepest])
        if weight.sum() / len(even) < _NEAREST:
            return
        rung = _fitted(count, normal[deepest], weight / weight.sum())
        yield rung


def _fitted(count: int, normal: np.ndarray, weight: np.ndarray) -> _Rung:
    """Wider than the points themselves, so that it covers all that they stand for."""
    mean, noise = weight @ normal, np.sqrt(weight @ weight)
    deviation = np.sqrt(weight @ (normal - mean) ** 2)
    deviation = np.clip(deviation * (1.5 + 4 * noise), 1e-9, 1)
    # A shift that could be noise is dropped: over many coordinates, such shifts would add up.
    return _Rung(count, mean * (np.abs(mean) > 3 * noise * deviation), deviation)


def _affordable(points_an_octave: int, ends: int, dimensions: int) -> int:
    while points_an_octave > 1 and _OCTAVES * points_an_octave * ends * dimensions > _MOST_ENTRIES:
        points_an_octave //= 2
    return points_an_octave


def _even_points(dimensions: int, count: int, number: int) -> Iterator[np.ndarray]:
    """Batches of a Hammersley set: a grid in the first coordinate, and Sobol points in the rest.

    Each `number` flips other binary digits of the Sobol points, which leaves them as even as they
    were, so that parts do not repeat each other.
    """
    from scipy.stats import qmc  # slow to import

    sobol = qmc.Sobol(dimensions, scramble=False)
    roots = np.sqrt(number * dimensions + np.arange(dimensions) + 0.5)
    flips = (roots * 1e3 % 1 * _SOBOL_CELLS).astype(np.int64)
    at_once = 1 << min(count - 1, _ENTRIES_AT_ONCE // dimensions).bit_length()
    for first in range(0, count, at_once):
        cells = (sobol.random(at_once)[: count - first] * _SOBOL_CELLS).astype(np.int64) ^ flips
        grid = (first + np.arange(len(cells)) + 0.5) / count
        yield np.column_stack([grid, (cells[:, :-1] + 0.5) / _SOBOL_CELLS])
