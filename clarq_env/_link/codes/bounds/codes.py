"""What the best code does at least, and at most, with codewords on a sphere.

On the complex channel, with N = 2n real dimensions, M = 2^d codewords and linear SNR g, let T
follow the noncentral t law with N - 1 degrees of freedom and noncentrality sqrt(N g), and let S be
the survival function of the central one. Then

    random-coding  = E[ min(1, (M - 1) S(T)) ]
    sphere-packing = P( S(T) > 1 / M )

`cone` computes them, `tables` tabulates them for a payload, and `probit_table` looks them up.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.limits import MAX_PAYLOAD_BITS
from clarq_env._checks.values import whole_number
from clarq_env._link.codes.bounds.probit_table import ProbitTable
from clarq_env._link.codes.bounds.tables import random_coding_table, sphere_packing_table
from clarq_env._link.codes.code import BuiltInCode


@dataclass(frozen=True)
class RandomCodingBound(BuiltInCode):
    """The random-coding union bound: some code does at least this well."""

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        return _look_up(random_coding_table, symbols, snr_db, payload_bits)


@dataclass(frozen=True)
class SpherePackingBound(BuiltInCode):
    """Shannon's bound of 1959: no code with codewords of equal energy does better."""

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        return _look_up(sphere_packing_table, symbols, snr_db, payload_bits)


def _look_up(
    table: Callable[[int], ProbitTable], symbols: ArrayLike, snr_db: ArrayLike, payload_bits: Any
) -> Any:
    if type(payload_bits) is int and 1 <= payload_bits <= MAX_PAYLOAD_BITS:
        return table(payload_bits).log_error(symbols, snr_db)
    symbols, snr_db, payloads = np.broadcast_arrays(symbols, snr_db, payload_bits)
    log_error = np.empty(payloads.shape)
    for payload in np.unique(payload_bits).tolist():
        bits = whole_number("payload_bits", payload, 1, MAX_PAYLOAD_BITS)
        chosen = payloads == payload
        log_error[chosen] = table(bits).log_error(symbols[chosen], snr_db[chosen])
    return log_error[()]
