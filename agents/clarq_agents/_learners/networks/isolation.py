"""Keeping a network's training apart from the process around it."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

_one_at_a_time = threading.RLock()


@contextmanager
def borrowed_generators() -> Iterator[None]:
    """Borrow the global generators, which Stable-Baselines3 seeds and uses, and give them back.

    PyTorch gets one thread: these networks are too small to gain from more, and the result then
    does not depend on the number of cores.
    """
    with _one_at_a_time, torch.random.fork_rng(devices=[]):
        python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002
