"""A code that falls short of a built-in one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from clarq_env._checks.values import number_between, one_of
from clarq_env._link.codes.bounds.codes import RandomCodingBound, SpherePackingBound
from clarq_env._link.codes.code import BuiltInCode, Code
from clarq_env._link.codes.normal import NormalApproximation, normal_probit

CODES: dict[str, Code] = {
    "normal": NormalApproximation(),
    "random-coding": RandomCodingBound(),
    "sphere-packing": SpherePackingBound(),
}


def code_name(text: str) -> str:
    """As `CODES` spells it."""
    return text.strip().lower().replace("_", "-").replace(" ", "-")


@dataclass(frozen=True)
class GapCode(BuiltInCode):
    """A code that needs more SNR than a built-in one, and whose error may fall at another rate.

    With `e` the base's error at `gap_db` less SNR, its own is `Q(steepness * Q^-1(e))`. Unlike a
    measured code, it serves any payload.

    Attributes:
        gap_db: How much more SNR it needs, where both have an error of 1/2.
        steepness: Below 1 its error falls more slowly than the base's, and above 1 faster.
        base: `"normal"`, `"random-coding"` or `"sphere-packing"`.
    """

    gap_db: float = 0.0
    steepness: float = 1.0
    base: str = "normal"

    def __post_init__(self) -> None:
        base = code_name(self.base) if isinstance(self.base, str) else self.base
        vars(self).update(
            gap_db=number_between("gap_db", self.gap_db, -100, 100),
            steepness=number_between("steepness", self.steepness, 0.01, 100),
            base=one_of("base code", base, CODES),
        )

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        """The natural log of the error, on numbers or on arrays that broadcast."""
        snr_db = np.subtract(snr_db, self.gap_db)
        if self.base == "normal":
            return log_ndtr(self.steepness * normal_probit(symbols, snr_db, payload_bits))
        log_base = CODES[self.base].log_error(symbols, snr_db, payload_bits)
        return log_base if self.steepness == 1 else log_ndtr(self.steepness * ndtri_exp(log_base))
