"""Telling a network that has left the finite numbers from any other failure."""

from types import TracebackType

import torch

from clarq_agents._learners.networks.network_learner import Learner
from clarq_env import InputError


def has_finite_weights(policy: torch.nn.Module) -> bool:
    with torch.no_grad():
        return bool(torch.cat([each.reshape(-1) for each in policy.parameters()]).isfinite().all())


def is_about_outputs(error: BaseException) -> bool:
    """Whether PyTorch or the environment refused what a network gave. Finite weights can overflow.

    Neither has a class of error for that, so the messages have to tell.
    """
    signs = ("Expected parameter", "Expected value argument", "`nan`", "The action is NaN")
    return any(sign in str(error) for sign in signs) and "Simplex" not in str(error)


class Divergence:
    """A context for training, in which a network that diverges ends in one plain message."""

    def __init__(self, learner: Learner) -> None:
        self._learning_rate, self._done = learner.learning_rate, 0

    def check(self, done: int, policy: torch.nn.Module) -> None:
        """Some learners would train on with weights of NaN, and never fail by themselves."""
        self._done = done
        if not has_finite_weights(policy):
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
            f"not finite. Lower learning_rate (now {self._learning_rate:g}), or try another seed."
        )
