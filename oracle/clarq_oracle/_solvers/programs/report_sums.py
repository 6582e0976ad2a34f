"""The sums over true SNRs behind `report_search`. `reach` holds each one's chance to get here."""

import math
from typing import NamedTuple

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import inner_kernel, leaf_kernel, log_add, sum_kernel

NEGLIGIBLE = 1e-95  # beside an error that is summed plainly; a product of three is still a float


class Tables(NamedTuple):
    """Indexed by symbols, then by true SNR. They are logarithms unless `plain`."""

    through: np.ndarray
    uplink: np.ndarray
    downlink: np.ndarray
    excess: np.ndarray
    """E - w. Its first index is the attempts that may still follow, up to as many as fit."""
    plain: bool
    slots: np.ndarray
    """Those worth trying, ascending."""
    fitting: np.ndarray
    """By symbols left, how many of them are allowed."""
    feedback: int
    missed: float
    heard: float
    price: float


@inner_kernel
def stopping_cost(tables: Tables, reach: np.ndarray, lost: float) -> float:
    """ln of the cost of giving up here. With no price that never pays, and is not computed."""
    return log_add(lost, _log_total(tables, reach)) if tables.price else math.inf


@inner_kernel
def _with_energy(tables: Tables, reach: np.ndarray, slot: int, log_cost: float) -> float:
    if not tables.price:
        return log_cost
    return log_add(log_cost, math.log(tables.price * slot) + _log_total(tables, reach))


@sum_kernel
def _log_total(tables: Tables, reach: np.ndarray) -> float:
    total, peak = 0.0, LOG_ZERO
    if tables.plain:
        for k in range(len(reach)):
            total += reach[k]
        return max(math.log(total), LOG_ZERO)
    for k in range(len(reach)):
        peak = max(peak, reach[k])
    for k in range(len(reach)):
        total += math.exp(reach[k] - peak)
    return peak + math.log(total)


@leaf_kernel
def rest_bound(
    tables: Tables, reach: np.ndarray, symbols: int, tries: int, a: int, b: int
) -> float:
    """ln of the bound's sum, for the slots with indices a..b."""
    left = symbols - tables.slots[a] - tables.feedback
    uplink, downlink = tables.uplink[tables.slots[b]], tables.downlink[left]
    excess = tables.excess[min(max(tries - 1, 0), len(tables.excess) - 1), left]
    if tables.plain:
        log_rest = max(math.log(_plain_sum(reach, downlink, uplink, excess)), LOG_ZERO)
        return _with_energy(tables, reach, tables.slots[a], log_rest)
    peak, total = LOG_ZERO, 0.0
    for k in range(len(reach)):
        peak = max(peak, reach[k] + max(downlink[k], uplink[k] + excess[k]))
    for k in range(len(reach)):
        for term in (reach[k] + downlink[k] - peak, reach[k] + (uplink[k] + excess[k]) - peak):
            total += math.exp(term) if term > -45 else 0.0
    return _with_energy(tables, reach, tables.slots[a], peak + math.log(max(total, 1.0)))


@sum_kernel
def _plain_sum(
    reach: np.ndarray, base: np.ndarray, uplink: np.ndarray, excess: np.ndarray
) -> float:
    total = 0.0
    for k in range(len(reach)):
        total += reach[k] * (base[k] + uplink[k] * excess[k])
    return total


@leaf_kernel
def attempt_cost(
    tables: Tables, reach: np.ndarray, after: np.ndarray, slot: int, left: int
) -> float:
    """Writes the reach after a failure. Returns ln of what the attempt adds to the cost."""
    paid = _with_energy(tables, reach, slot, LOG_ZERO)  # `after` may be `reach`
    through, uplink, downlink = tables.through[slot], tables.uplink[slot], tables.downlink[left]
    lost = 0.0 if tables.plain else LOG_ZERO
    for k in range(len(reach)):
        if tables.plain:
            failed = reach[k] * uplink[k]
            lost += reach[k] * through[k] * downlink[k] + failed * tables.missed
            after[k] = failed * tables.heard if failed > NEGLIGIBLE else 0.0
        else:
            failed = reach[k] + uplink[k]
            for term in (reach[k] + through[k] + downlink[k], failed + tables.missed):
                lost = log_add(lost, term) if term > lost - 45 else lost
            after[k] = failed + tables.heard
    lost = max(math.log(lost), LOG_ZERO) if tables.plain else lost
    return log_add(lost, paid) if tables.price else lost
