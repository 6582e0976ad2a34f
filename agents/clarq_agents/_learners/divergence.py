"""Telling a network that has left the finite numbers from any other failure."""

from types import TracebackType

from clarq_agents._learners.learner import Learner, Policy
from clarq_env import InputError


def is_about_outputs(error: BaseException) -> bool:
    """Whether PyTorch or the environment refused what a network gave. Finite weights can overflow.

    Neither has a class of error for that, so the messages have to tell.
    """
    signs = ("Expected parameter", "Expected value argument", "`nan`", "The action is NaN")
    return any(sign in str(error) for sign in signs) and "Simplex" not in str(error)


class Divergence:
    """A context for training, in which a network that diverges ends in one plain message."""

    def __init__(self, learner: Learner) -> None:
        self._learner, self._done = learner, 0

    def check(self, done: int, policy: Policy) -> None:
        """Some learners would train on with weights of NaN, and never fail by themselves."""
        self._done = done
        if not self._learner.has_finite_weights(policy):
            raise self._error()

    def __enter__(self) -> "Divergence":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is not None and is_about_outputs(error):
            raise self._error() from None

    def _error(self) -> InputError:
        return InputError(
            f"Training diverged after {self._done:,} steps: the network's weights or outputs are "
            f"not finite. {self._learner.divergence_advice}"
        )
