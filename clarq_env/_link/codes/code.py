"""What every code offers.

Users subclass `Code`, so its hooks start with an underscore, and only this file reads them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Measured:
    """What a code's measurements cover. Beyond it, the code's curve is a guess."""

    shortest: int
    longest: int
    least_error: float
    doubts: tuple[str, ...] = ()
    """What holds inside that range too, such as a poor fit."""

    def notes(self, shortest: float, longest: float, least_error: float) -> tuple[str, ...]:
        """What to say of a result that rests on these lengths, and on errors down to this."""
        notes = list(self.doubts)
        if shortest < self.shortest or longest > self.longest:
            notes.append(
                f"This result rests on lengths beyond the measured {self.shortest:,} to "
                f"{self.longest:,} symbols, where the code's curve is extrapolated."
            )
        if least_error < self.least_error:
            notes.append(
                f"This result rests on errors beyond the measured ones, which end at "
                f"{self.least_error:.2g}. The code's curve is extrapolated there, and a real code "
                "may have an error floor."
            )
        return tuple(notes)


class Code(ABC):
    """How often a packet is lost. Subclass it to add a law of your own:

    class Exponential(Code):
        def log_error(self, symbols, snr_db, payload_bits):
            return np.minimum(payload_bits * np.log(2) - symbols * 10 ** (snr_db / 10), 0)
    """

    @abstractmethod
    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        """The natural log of the error, on numbers or on arrays that broadcast.

        It must never rise with `symbols` or `snr_db`. Steps, plateaus and floors are fine.
        """

    @property
    def _measured(self) -> Measured | None:
        return None


class BuiltInCode(Code):
    """A code of this package: it never changes, and its curve is known to fall."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "BuiltInCode":
        return self


def is_built_in(code: Code) -> bool:
    """A user's subclass of a built-in code may do anything, and is not one."""
    return isinstance(code, BuiltInCode) and type(code).__module__.startswith("clarq_env.")


def measured_range(code: Code) -> Measured | None:
    return code._measured
