"""Keeping a run apart from the process around it."""

import random
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

_one_at_a_time = threading.RLock()


@contextmanager
def isolated() -> Iterator[None]:
    """Borrow the global generators, which Stable-Baselines3 seeds and uses, and give them back.

    PyTorch gets one thread: these networks are too small to gain from more, and the result then
    does not depend on the number of cores.
    """
    with _one_at_a_time, torch.random.fork_rng(devices=[]), warnings.catch_warnings():
        # A run builds several environments; the caller warns once, if the warning applies.
        warnings.filterwarnings("ignore", "On a Markov channel")
        python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002
