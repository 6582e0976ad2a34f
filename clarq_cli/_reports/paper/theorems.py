"""The paper's theorems, lemmas and corollaries, checked over a range of blocklengths."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from clarq_cli._reports.paper.exhibit import Exhibit, Finding, claim, number
from clarq_cli._reports.paper.model import (
    SCENARIOS,
    blocklengths,
    equal_error_uplink,
    link_of,
    loop_error,
    one_shot,
    optimum,
    schedule,
    static_error,
)
from clarq_oracle import allocate

_LONGEST, _STEP = 4000, 10
_ROUNDING = 1e-12

# Each check takes a scenario's name and a blocklength, and gives a counter-example or None.


def _equal_errors_are_best(name: str, n: int) -> str | None:
    equal, best = equal_error_uplink(name, n), one_shot(name, n)
    slot = schedule(best).uplink[0]
    gives = f"{equal:.1f} gives {loop_error(name, equal, n - equal):.4g}"
    return None if abs(slot - equal) < 1 else f"{gives}, and {slot} gives {best.error:.4g}"


def _cubic_roots(name: str, n: int) -> np.ndarray:
    link, d = link_of(SCENARIOS[name]), SCENARIOS[name].payload_bits
    (cu, vu), (cd, vd) = (
        (math.log2(1 + g), 1 - (1 + g) ** -2) for g in (link.snr_up, link.snr_down)
    )
    roots = np.roots(
        [
            vu * cd**2 + vd * cu**2,
            2 * d * vu * cd - 2 * n * vu * cd**2 - n * vd * cu**2 - 2 * d * vd * cu,
            n**2 * vu * cd**2 + d**2 * vu - 2 * d * n * vu * cd + 2 * d * n * vd * cu + d**2 * vd,
            -(d**2) * n * vd,
        ]
    )
    return np.sort(roots[np.isreal(roots)].real)


def _cubic_gives_equal_errors(name: str, n: int) -> str | None:
    equal = equal_error_uplink(name, n)
    return None if np.isclose(_cubic_roots(name, n), equal).any() else f"{equal:.1f} is no root"


def _cubic_has_one_root(name: str, n: int) -> str | None:
    roots = _cubic_roots(name, n)
    listed = ", ".join(f"{root:.1f}" for root in roots)
    return None if len(roots) == 1 else f"its real roots are {listed}"


def _static_is_no_better(name: str, n: int) -> str | None:
    # Like the static schedules, this one-shot is free of the limit on each slot's error.
    single = static_error(name, n, 1, 0, combining=True)
    for attempts in (2, 3, 4):
        for feedback in (0, 20):
            if static_error(name, n, attempts, feedback, combining=True) < single * (1 - _ROUNDING):
                return f"{attempts} attempts with {feedback} symbols of feedback"
    return None


def _concave_where_allowed(name: str, n: int) -> str | None:
    return _concave(name, n, link_of(SCENARIOS[name]).shortest_down)


def _concave(name: str, n: int, shortest_downlink: int = 0) -> str | None:
    uplink = np.arange(link_of(SCENARIOS[name]).shortest_up[0], n - shortest_downlink + 1)
    error = loop_error(name, uplink, n - uplink)
    bent = np.flatnonzero(np.diff(error, 2) < -_ROUNDING * error[1:-1])
    return f"it is convex at an uplink of {uplink[bent[0] + 1]}" if len(bent) else None


def _first_slot_is_unique(name: str, n: int) -> str | None:
    link = link_of(SCENARIOS[name])
    uplink = np.arange(link.shortest_up[0], n - link.shortest_down + 1)
    later = np.array([optimum(name, left).error for left in (n - uplink).tolist()])
    error = loop_error(name, uplink, n - uplink, later=later)
    tied = uplink[error <= error.min() * (1 + 1e-9)]
    return f"first slots {tied[0]} and {tied[-1]} tie" if np.ptp(tied) > 1 else None


def _slots_shrink(name: str, n: int) -> str | None:
    slots = schedule(optimum(name, n)).uplink
    return f"the slots are {slots}" if any(b > a + 1 for a, b in pairwise(slots)) else None


def _last_errors_are_equal(name: str, n: int) -> str | None:
    best = schedule(optimum(name, n))
    equal = equal_error_uplink(name, best.uplink[-1] + best.downlink)
    last = best.uplink[-1]
    return None if abs(last - equal) < 1 else f"the last slot is {last}, not {equal:.1f}"


def _slots_are_bounded(name: str, n: int) -> str | None:
    slots, shortest = schedule(optimum(name, n)).uplink, link_of(SCENARIOS[name]).shortest_down
    for index, (slot, left) in enumerate(zip(slots, n - np.cumsum(slots), strict=True)):
        to_go = len(slots) - index
        bound = 2**to_go * shortest
        if not (shortest <= slot < bound and to_go * shortest <= left < bound):
            return f"attempt {index + 1} of {slots} leaves {left}"
    return None


def _attempts_are_bounded(name: str, n: int) -> str | None:
    attempts = len(schedule(optimum(name, n)).uplink)
    fit = n / link_of(SCENARIOS[name]).shortest_down
    return None if math.log2(fit) - 1 < attempts <= fit - 1 else f"it makes {attempts} attempts"


_CHECKS: list[tuple[str, str, str, Callable[[str, int], str | None]]] = [
    ("Theorem 1", "AB", "equal error rates give the best one-shot split", _equal_errors_are_best),
    ("Theorem 1", "AB", "a root of the cubic gives equal error rates", _cubic_gives_equal_errors),
    ("Theorem 1", "A", "on a symmetric link the cubic has one root", _cubic_has_one_root),
    ("Lemma 1", "AB", "no static HARQ schedule beats one-shot", _static_is_no_better),
    ("Lemma 2", "AB", "success is concave over the allowed slots", _concave_where_allowed),
    ("Lemma 2", "AB", "success is concave up to the whole frame, as printed", _concave),
    ("Theorem 2", "AB", "the optimal first slot is unique", _first_slot_is_unique),
    ("Theorem 2", "AB", "uplink slots never grow", _slots_shrink),
    ("Theorem 2", "AB", "the last attempt has equal error rates", _last_errors_are_equal),
    ("Corollary 1", "A", "the slots lie within its bounds", _slots_are_bounded),
    ("Corollary 2", "A", "the number of attempts lies within its bounds", _attempts_are_bounded),
]


def theorems(samples: int) -> Exhibit:
    rows, findings = [], []
    for source, names, statement, check in _CHECKS:
        for name in names:
            whys = {n: check(name, n) for n in blocklengths(name, _LONGEST, _STEP)}
            case = {"source": source, "statement": statement, "scenario": name}
            for n, why in whys.items():
                rows.append(case | {"blocklength": n, "holds": why is None, "counter_example": why})
            # The example shown is the one nearest to the paper's own frame.
            nearest_last = sorted(whys, key=lambda n: -abs(n - SCENARIOS[name].blocklength))
            holds = {f"{n} symbols: {whys[n]}": whys[n] is None for n in nearest_last}
            findings.append(claim(f"{source}, scenario {name}", statement, holds))
    return Exhibit(
        "Theorems, lemmas and corollaries",
        f"Each is checked at every {_STEP}th blocklength from the shortest to {_LONGEST:,} "
        "symbols. The paper argues with real-valued slots, so a difference of one symbol counts "
        "as agreement.",
        rows,
        [*findings, *_equal_error_consequences()],
    )


def _equal_error_consequences() -> list[Finding]:
    scenario = SCENARIOS["B"]
    link, best = link_of(scenario), schedule(optimum("B", scenario.blocklength))
    shares = allocate(scenario.blocklength, [link.snr_up_db, link.snr_down_db])
    equal = equal_error_uplink("B", scenario.blocklength)
    last_slots = "Algorithm 2, scenario B: the last downlink equals the last uplink"
    first_share = "Section II: equal error rates share a frame best (B's two SNRs, first share)"
    return [
        number(last_slots, str(best.uplink[-1]), best.downlink),
        number(first_share, f"{equal:.0f}", shares.slots[0]),
    ]
