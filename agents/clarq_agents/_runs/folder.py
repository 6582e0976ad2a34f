"""A run as a folder: `manifest.json` and `weights.npz`. Nothing in it is ever unpickled."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from clarq_env import InputError
from clarq_env.internal import check_writable, contents, json_text, read_versioned, versioned

MANIFEST, WEIGHTS = "manifest.json", "weights.npz"
_KIND, _VERSION = "clarq-run", 1


def folder_files(manifest: Mapping[str, Any], weights: bytes) -> dict[str, bytes]:
    return {MANIFEST: json_text(versioned(_KIND, _VERSION, manifest)).encode(), WEIGHTS: weights}


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a saved run: {cause}. `clarq train --out` makes one.")
    return read_versioned(folder / MANIFEST, _KIND, _VERSION)


def check_run_folder(folder: Path, overwrite: bool) -> None:
    """Raise unless a run can be saved in `folder` without losing anything unasked."""
    check_writable(folder)
    check_writable(folder.resolve())  # a link may lead to a folder that is yet to be made
    if folder.resolve() == Path.cwd():
        raise InputError(
            "A run is a folder of its own; give one inside or beside the current folder."
        )
    held = contents(folder)
    foreign = [name for name in held if name not in (MANIFEST, WEIGHTS) or (folder / name).is_dir()]
    if foreign:
        raise InputError(
            f"{folder} holds files that are not part of a run, such as {min(foreign)}. "
            "Choose a new or empty folder."
        )
    if held and not overwrite:
        raise InputError(
            f"{folder} already holds a run. Choose another folder, or ask to overwrite it."
        )
