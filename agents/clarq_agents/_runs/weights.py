"""A policy's weights as an `.npz` file, which is trusted for neither its size nor its values."""

import hashlib
import io
import zipfile
from pathlib import Path

import numpy as np
import torch

from clarq_agents._learners.networks.divergence import has_finite_weights
from clarq_env import InputError

_BYTES_A_WEIGHT, _BYTES_AN_ARRAY = 8, 1 << 16  # the most, for a float64 and for headers
_MISFIT = "the weights do not fit the agent's settings and the scenario's spaces."


def weights_bytes(policy: torch.nn.Module) -> bytes:
    if not has_finite_weights(policy):
        raise InputError("The policy's weights are not finite, so it is not saved. Train it again.")
    content = io.BytesIO()
    np.savez(content, **{name: each.numpy() for name, each in policy.state_dict().items()})
    return content.getvalue()


def load_weights(policy: torch.nn.Module, path: Path, sha256: str) -> None:
    shapes = {name: tuple(each.shape) for name, each in policy.state_dict().items()}
    most = sum(
        each.numel() * _BYTES_A_WEIGHT + _BYTES_AN_ARRAY for each in policy.state_dict().values()
    )
    with path.open("rb") as file:
        content = file.read(most + 1)
    if len(content) > most:
        raise InputError(_MISFIT)
    if hashlib.sha256(content).hexdigest() != sha256:
        raise InputError(f"{path.name} is damaged: it does not match the manifest's checksum.")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > most:
            raise InputError(_MISFIT)
        stated = {name.removesuffix(".npy"): _shape(archive, name) for name in archive.namelist()}
    if stated != shapes:
        raise InputError(_MISFIT)
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        policy.load_state_dict({name: torch.from_numpy(arrays[name]) for name in arrays})
    if not has_finite_weights(policy):
        raise InputError(
            "its weights are not finite (NaN or infinite), so its training diverged. Train it "
            "again with a lower learning_rate."
        )


def _shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...]:
    """From the header alone: NumPy would allocate whatever that asks for."""
    with archive.open(name) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.kind not in "biuf":
        raise InputError(f"{name} holds {dtype}, not real numbers (allow_pickle is never set).")
    return shape
