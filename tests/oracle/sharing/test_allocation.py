import math
from itertools import product

import numpy as np
import pytest

from clarq_env import FixedChannel, Scenario
from clarq_oracle import allocate, solve
from reference import eps, plain_program


@pytest.mark.parametrize("closed_loop", [False, True])
@pytest.mark.parametrize("devices", [1, 2, 3])
def test_against_brute_force(devices, closed_loop):
    rng = np.random.default_rng(devices)
    for _ in range(15):
        size, snrs_db = int(rng.integers(40, 60)) * devices, rng.uniform(-4, 6, devices)
        link = {
            "payload_bits": 3,
            "max_attempt_error": 0.3,
            "feedback_symbols": int(rng.integers(3)) * closed_loop,
        }
        if closed_loop:
            errors = [
                np.exp(plain_program(Scenario(blocklength=size, channel=FixedChannel(snr), **link)))
                for snr in snrs_db
            ]
        else:
            errors = [
                np.array([eps(n, 10 ** (snr / 10), 3) for n in range(size + 1)]) for snr in snrs_db
            ]
        costs = [np.where(error < (1 if closed_loop else 0.3), error, np.inf) for error in errors]
        splits = (
            (*first, size - sum(first))
            for first in product(range(size), repeat=devices - 1)
            if sum(first) < size
        )
        least = min(sum(cost[n] for cost, n in zip(costs, split, strict=True)) for split in splits)

        found = allocate(size, snrs_db, closed_loop=closed_loop, **link)
        own = [cost[n] for cost, n in zip(costs, found.slots, strict=True)]
        assert sum(found.slots) == size
        assert (sum(own), 10**found.log10_total_error) == pytest.approx(
            (least, least), rel=1e-9, abs=0
        )
        assert found.log10_errors == pytest.approx(np.log10(own))


def test_a_hundred_devices_cannot_gain_by_moving_a_symbol():
    snrs_db = np.linspace(-15, -5, 100)
    slots = allocate(100_000, snrs_db).slots
    errors = np.array(
        [
            [eps(n + k, 10 ** (snr / 10), 16) for k in (-1, 0, 1)]
            for n, snr in zip(slots, snrs_db, strict=True)
        ]
    )
    assert sum(slots) == 100_000
    assert (errors[:, 1] - errors[:, 2]).max() <= (errors[:, 0] - errors[:, 1]).min()


@pytest.mark.parametrize(("closed_loop", "short_by"), [(False, 44), (True, 688)])
def test_devices_that_do_not_fit(closed_loop, short_by):
    with pytest.raises(ValueError, match=f"it is {short_by} short"):
        allocate(600, [10 * math.log10(0.05)] * 2, closed_loop=closed_loop)


@pytest.mark.parametrize("harq", ["none", "chase", "incremental"])
def test_closed_loops_keep_to_a_radios_rules(harq):
    rules = {"uplink_slots": (4, 8, 20), "max_attempts": 2, "harq": harq, "missed_nack": 0.01}
    rules |= {"payload_bits": 3, "downlink_bits": 5, "max_attempt_error": 1}

    def error(symbols, snr_db):
        scenario = Scenario(blocklength=symbols, channel=FixedChannel(snr_db), **rules)
        return solve(scenario).error

    least = min(error(first, -3) + error(90 - first, 0) for first in range(20, 71))
    found = allocate(90, [-3, 0], closed_loop=True, **rules)
    assert 10**found.log10_total_error == pytest.approx(least, rel=1e-9)
    assert {slot for each in found.schedules for slot in each.uplink} <= {4, 8, 20}
