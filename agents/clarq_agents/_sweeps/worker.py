"""One job, in the process that does it. Its result is bytes, so the caller's disk is not needed."""

import os
import pickle
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

import psutil

from clarq_agents._own.snapshot import Snapshot
from clarq_agents._own.sources import serve
from clarq_agents._own.training import OwnRecipe, run_own_recipe
from clarq_agents._runs.run import CurvePoint, run_files
from clarq_agents._runs.scored import scored_files
from clarq_agents._runs.training import run_recipe
from clarq_env import InputError
from clarq_env.internal.files import write_file
from clarq_oracle.internal import remember

Result: TypeAlias = dict[str, bytes] | str
"""A run's files, or the reason why it failed."""
RUN = "CLARQ_RUN_FOLDER"  # in the environment of a worker, and so of all that it starts
PARCEL, POINT, RESULT = "parcel", "point", "result"
OWN_FILES = "files"
"""The name of `task.folder`, here and in the saved run."""


class Parcel(NamedTuple):
    recipe: Snapshot
    optimum: bytes
    is_own: bool
    tensorboard: Path | None
    arguments: list[str]
    """The worker's `sys.argv`."""


def attempt(parcel: Parcel, on_point: Callable[[CurvePoint], None] = lambda point: None) -> Result:
    try:
        recipe = parcel.recipe.load()
        remember(recipe.scenario, *pickle.loads(parcel.optimum))
        if isinstance(recipe, OwnRecipe):
            own = Path(os.environ[RUN], OWN_FILES)
            own.mkdir()
            run = run_own_recipe(recipe, own, parcel.tensorboard, on_point)
            kept = (path for path in sorted(own.rglob("*")) if path.is_file())
            return scored_files(run) | {
                path.relative_to(own.parent).as_posix(): path.read_bytes() for path in kept
            }
        return run_files(run_recipe(recipe, parcel.tensorboard, on_point))
    except (Exception, SystemExit) as error:
        return failure_text(error, in_users_code=parcel.is_own)


def failure_text(error: BaseException, in_users_code: bool = False) -> str:
    """The whole message and, unless it says all that the user needs, the traceback after it."""
    text = f"{type(error).__name__}: {str(error).strip()}"
    if isinstance(error, InputError) and not in_users_code:
        return text
    return f"{text}\n{''.join(traceback.format_exception(error)).rstrip()}"


def main() -> None:
    folder, (parcel, parent) = Path(os.environ[RUN]), _opened()
    threading.Thread(target=_end_with, args=(parent, folder), daemon=True).start()
    sys.modules["__main__"].__spec__ = __spec__  # for the last lines of this file
    result = attempt(parcel, lambda point: write_file(folder / POINT, pickle.dumps(point)))
    write_file(folder / RESULT, pickle.dumps(result))


def _opened() -> tuple[Parcel, int]:
    parcel, parent = pickle.loads(Path(os.environ[RUN], PARCEL).read_bytes())
    sys.argv = parcel.arguments
    serve(parcel.recipe.sources)
    return parcel, parent


def _end_with(parent: int, folder: Path) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    clean_up(folder, os.getpid())
    os._exit(1)


def clean_up(folder: Path, worker: int) -> None:
    """End all that a worker started. A child may leave its group, or drop its environment."""
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid() and process.environ().get(RUN) == str(folder):
                process.kill()
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(AttributeError, OSError):  # Windows has no groups
        os.killpg(worker, signal.SIGKILL)


if __name__ == "__mp_main__":  # a process that an agent's pool spawns needs the agent's code too
    if isinstance(_recipe := _opened()[0].recipe.load(), OwnRecipe):
        _recipe.code.load()
    globals().update({n: v for n, v in vars(sys.modules["__main__"]).items() if n[:2] != "__"})
