"""A policy's weights as an `.npz` file, which is trusted for neither its size nor its values."""

import hashlib
import io
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from clarq_env import InputError

_BYTES_A_WEIGHT, _BYTES_AN_ARRAY = 8, 1 << 16  # the most, for a float64 and for headers
_MISFIT = "the weights do not fit the agent's settings and the scenario's spaces."


def weights_bytes(weights: Mapping[str, Any]) -> bytes:
    if not _finite(weights):
        raise InputError("The policy's weights are not finite, so it is not saved. Train it again.")
    content = io.BytesIO()
    np.savez(content, **weights)
    return content.getvalue()


def weight_names(path: Path) -> list[str]:
    """None if the file is damaged, which `read_weights` explains."""
    with (
        suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile),
        zipfile.ZipFile(path) as archive,
    ):
        return [name.removesuffix(".npy") for name in archive.namelist()]
    return []


def read_weights(path: Path, sha256: str, blank: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Arrays with the names, shapes and types of those in `blank`."""
    shapes = {name: each.shape for name, each in blank.items()}
    most = sum(each.size * _BYTES_A_WEIGHT + _BYTES_AN_ARRAY for each in blank.values())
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
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays, np.errstate(over="ignore"):
        weights = {name: arrays[name].astype(each.dtype) for name, each in blank.items()}
    if not _finite(weights):
        raise InputError(
            "its weights are not finite (NaN or infinite), so its training diverged. Train it "
            "again with a lower learning_rate."
        )
    return weights


def _finite(weights: Mapping[str, np.ndarray]) -> bool:
    return all(np.isfinite(each).all() for each in weights.values())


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
