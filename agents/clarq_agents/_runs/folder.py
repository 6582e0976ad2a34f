"""A run as a folder: `manifest.json` and `weights.npz`. Nothing in it is ever unpickled."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from clarq_agents._problems.problem import NEWEST
from clarq_env import InputError
from clarq_env.internal.files import check_writable, contents, read_versioned

MANIFEST, WEIGHTS = "manifest.json", "weights.npz"
RUN_KIND, SCORES_KIND = "clarq-run", "clarq-scored-run"
_UNREADABLE = (EOFError, OSError, NotImplementedError, zipfile.BadZipFile, zlib.error)


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a saved run: {cause}. `clarq train --out` makes one.")
    try:
        return read_versioned(folder / MANIFEST, RUN_KIND, NEWEST.run)
    except InputError:
        if f'"format": "{SCORES_KIND}"'.encode() not in (folder / MANIFEST).read_bytes():
            raise
    raise InputError(
        f"{folder} is a run of your own agent. It keeps its score and curve, in {MANIFEST}, but no "
        "weights to open. To keep a policy, have the agent save it."
    )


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


@contextmanager
def damage_reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot open the run in {folder}: {error}") from None
    except KeyError as error:
        raise InputError(f"The run in {folder} is damaged: {MANIFEST} lacks {error}.") from None
    except (ArithmeticError, AttributeError, TypeError, ValueError, *_UNREADABLE) as error:
        raise InputError(f"The run in {folder} is damaged: {error}.") from None
