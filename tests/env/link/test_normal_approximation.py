import math

import mpmath
import numpy as np
import pytest

from clarq_env._link.arithmetic import Arrays, Scalars
from clarq_env._link.codes.normal import NormalCurves
from reference import eps
from tolerances import approx_log


def log_packet_error(symbols, snr, bits, xp=Arrays):
    return NormalCurves(bits, 0.2, xp).log_error(symbols, snr)


def shortest_slot(snr, bits, limit, xp):
    return NormalCurves(bits, limit, xp).shortest_slot(snr)


@pytest.mark.parametrize("xp", [Scalars, Arrays])
@pytest.mark.parametrize("snr", [1e-9, 0.003, 0.05, 1.0, 10.0, 1e6])
@pytest.mark.parametrize("symbols", [1, 322, 2500, 200_000])
def test_the_error_matches_mpmath(xp, snr, symbols):
    with mpmath.workdps(60):
        g = mpmath.mpf(snr)
        x = mpmath.sqrt(symbols / (1 - (1 + g) ** -2)) * (
            mpmath.log(1 + g) - 16 * mpmath.log(2) / symbols
        )
        exact = float(mpmath.log(mpmath.erfc(x / mpmath.sqrt(2)) / 2))
    assert log_packet_error(symbols, snr, 16, xp) == approx_log(exact, 1e-12)


def test_no_symbols_always_fail():
    assert log_packet_error(0, 0.05, 16, Scalars) == 0


@pytest.mark.parametrize(("snr", "slot"), [(0.05, 322), (0.07, 232), (0.03, 533), (0.0625, 259)])
def test_the_papers_shortest_slots(snr, slot):
    assert shortest_slot(snr, 16, 0.2, Scalars) == shortest_slot(snr, 16, 0.2, Arrays) == slot


def test_the_shortest_slot_follows_its_definition():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        snr, bits, limit = (
            10 ** rng.uniform(-3, 3),
            int(rng.integers(1, 300)),
            0.5 * 10 ** -rng.uniform(0, 6),
        )
        slot = shortest_slot(snr, bits, limit, Scalars)
        assert eps(slot, snr, bits) <= limit < eps(slot - 1, snr, bits)


def test_a_slot_whose_error_equals_the_limit_is_allowed():
    for slot in range(240, 900):
        assert shortest_slot(0.05, 16, math.exp(log_packet_error(slot, 0.05, 16)), Scalars) == slot
