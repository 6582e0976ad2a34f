"""One job, in the process that does it. Its result is bytes, so the caller's disk is not needed."""

import atexit
import os
import pickle
import shutil
import signal
import struct
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import NamedTuple, TypeAlias

import psutil

from clarq_agents._own.open_files import close_archives, flush_open_files
from clarq_agents._own.snapshot import Snapshot
from clarq_agents._own.sources import serve
from clarq_agents._own.training import OwnRecipe, run_own_recipe
from clarq_agents._runs.run import CurvePoint, run_files
from clarq_agents._runs.scored import scored_files
from clarq_agents._runs.training import run_recipe
from clarq_env import InputError
from clarq_env.internal.files import write_file

RUN = "CLARQ_RUN_FOLDER"  # in the environment of a worker, and so of all that it starts
PARCEL, POINTS, RESULT = "parcel", "points", "result"
OWN_FILES = "files"
"""The name of `task.folder`, here and in the saved run."""
_POINT = struct.Struct("qdd")


class Failure(NamedTuple):
    reason: str
    files: dict[str, bytes]
    """What the agent had put into `task.folder`."""


Result: TypeAlias = dict[str, bytes] | Failure
"""A run's files, or why it failed."""


class Parcel(NamedTuple):
    recipe: Snapshot
    optimum: bytes
    is_own: bool
    tensorboard: Path | None
    arguments: list[str]
    """The worker's `sys.argv`."""
    run_folder: Path | None
    """Where the run is to be saved, if that is on this machine."""


def attempt(parcel: Parcel, on_point: Callable[[CurvePoint], None] = lambda point: None) -> Result:
    """The files in `task.folder` are not part of it: they are whole only once this process ends."""
    try:
        recipe = parcel.recipe.load()
        recipe.problem.remember(pickle.loads(parcel.optimum))
        if isinstance(recipe, OwnRecipe):
            own = Path(os.environ[RUN], OWN_FILES)
            own.mkdir()
            run = run_own_recipe(recipe, own, parcel.tensorboard, on_point)
            return scored_files(run, recipe.problem)
        return run_files(run_recipe(recipe, parcel.tensorboard, on_point))
    except (Exception, SystemExit) as error:
        return Failure(failure_text(error, in_users_code=parcel.is_own), {})


def failure_text(error: BaseException, in_users_code: bool = False) -> str:
    """The whole message and, unless it says all that the user needs, the traceback after it."""
    text = f"{type(error).__name__}: {str(error).strip()}"
    if isinstance(error, InputError) and not in_users_code:
        return text
    return f"{text}\n{''.join(traceback.format_exception(error)).rstrip()}"


def main() -> None:
    folder, (parcel, parent) = Path(os.environ[RUN]), opened()
    threading.Thread(target=_end_with, args=(parent, folder, parcel), daemon=True).start()
    # A process that an agent's pool spawns runs the module that this names.
    sys.modules["__main__"].__spec__ = find_spec("clarq_agents._sweeps.pool_process")
    atexit.register(close_archives)  # it runs after those that the agent registers
    result = attempt(parcel, partial(add_point, folder))
    flush_open_files()
    write_file(folder / RESULT, pickle.dumps(result))


def opened() -> tuple[Parcel, int]:
    """The job, and the id of the process that waits for it."""
    parcel, parent = pickle.loads(Path(os.environ[RUN], PARCEL).read_bytes())
    sys.argv = parcel.arguments
    serve(parcel.recipe.sources)
    return parcel, parent


def add_point(folder: Path, point: CurvePoint) -> None:
    """Appended, for Windows cannot replace a file while another process reads it."""
    with (folder / POINTS).open("ab") as file:
        file.write(_POINT.pack(*point))


def last_point(folder: Path) -> CurvePoint | None:
    with suppress(FileNotFoundError), (folder / POINTS).open("rb") as file:
        if whole := file.seek(0, os.SEEK_END) // _POINT.size:  # the last may be half written
            file.seek((whole - 1) * _POINT.size)
            return CurvePoint(*_POINT.unpack(file.read(_POINT.size)))
    return None


def _end_with(parent: int, folder: Path, parcel: Parcel) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    end_children(folder)
    clean_up(folder, parcel.run_folder)
    end_group(os.getpid())
    os._exit(1)


def end_children(folder: Path) -> None:
    """All that a worker started, even if it left the worker's group."""
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid() and process.environ().get(RUN) == str(folder):
                process.kill()


def end_group(worker: int) -> None:
    """For a child that dropped its environment."""
    with suppress(AttributeError, OSError):  # Windows has no groups
        os.killpg(worker, signal.SIGKILL)


def clean_up(folder: Path, unsaved_run: Path | None) -> None:
    """The agent's files go beside `unsaved_run`. If they cannot, they stay where they are."""
    with suppress(OSError):
        own = folder / OWN_FILES
        if unsaved_run and own.is_dir() and any(own.iterdir()):
            kept = unfinished_folder(unsaved_run)
            kept.mkdir(parents=True)
            shutil.move(own, kept)
        shutil.rmtree(folder, ignore_errors=True)


def unfinished_folder(run: Path) -> Path:
    """A new one for each try, so that a shorter one cannot replace the files of a longer."""
    tries = (run.with_name(f"{run.name}-unfinished-{number}") for number in count(1))
    return next(each for each in tries if not each.exists())
