"""The files that a command writes, and what is kept when it is stopped."""

import signal
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clarq_cli._text.terminal import tell
from clarq_env import InputError
from clarq_env.internal.checks import one_of
from clarq_env.internal.files import PARTIAL_SUFFIX, check_free, write_file, write_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STOPS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class Output:
    """Files in one folder. They are checked before the work, and held until the command ends."""

    def __init__(self, paths: Sequence[Path], overwrite: bool) -> None:
        self._paths, self._overwrite = list(paths), overwrite
        self._context = click.get_current_context()
        if paths:  # so that `kill` also ends the command in good order
            self._context.with_resource(_on_stop(signal.default_int_handler))
        for path in paths:
            check_free(path, overwrite)
            self._context.with_resource(_held(path))

    def write_last(
        self, contents: Callable[[], Sequence[str | bytes]], unfinished: bool = False
    ) -> None:
        """Write all or none, once the results are printed, or once that has failed.

        What is `unfinished` replaces no earlier result, and goes beside it.
        """
        if self._paths:
            self._context.call_on_close(lambda: self._write(contents, unfinished))

    def _write(self, contents: Callable[[], Sequence[str | bytes]], unfinished: bool) -> None:
        paths = self._paths
        if unfinished and any(path.exists() for path in paths):
            paths = [path.with_stem(f"{path.stem}-unfinished") for path in paths]
        with _on_stop(_second_stops()):
            files = dict(zip(paths, contents(), strict=True))
            for path in paths:  # another program may have written it meanwhile
                check_free(path, self._overwrite)
            if len(paths) == 1:
                write_file(paths[0], files[paths[0]])
            else:
                write_folder(paths[0].parent, {path.name: files[path] for path in paths})
        names = ", ".join(path.name for path in paths)
        tell(f"Wrote {names} in {paths[0].parent}" if len(paths) > 1 else f"Wrote {paths[0]}")


def drawer(out: Path | None, overwrite: bool) -> Callable[..., None]:
    """The destination is checked before the work, and the figure is drawn as the command ends."""
    ending = out.suffix.lower() if out else ""
    if out:
        one_of("file ending for a figure:", ending, (".png", ".pdf", ".svg"))
    output = Output([out] if out else [], overwrite)

    def draw(figure: Callable[[], "Figure"], unfinished: str = "") -> None:
        """`unfinished` says what is missing, if the work was stopped."""

        def contents() -> list[bytes]:
            from clarq_env.internal.plotting import add_notes, figure_bytes

            add_notes(drawn := figure(), [f"Unfinished: {unfinished}"] if unfinished else [])
            return [figure_bytes(drawn, ending[1:])]

        output.write_last(contents, bool(unfinished))

    return draw


@contextmanager
def _held(path: Path) -> Iterator[None]:
    """The lock leaves nothing behind, not even the folders that were made for it."""
    from filelock import FileLock, Timeout

    made = [folder for folder in path.parents if not folder.exists()]
    path.parent.mkdir(parents=True, exist_ok=True)
    name = path.with_name(f".lock-{zlib.crc32(ascii(path.name).encode()):x}{PARTIAL_SUFFIX}")
    try:
        lock = FileLock(name).acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another command is about to write {path}. Wait for it, or choose another name."
        ) from None
    with lock:
        try:
            yield
        finally:
            with suppress(OSError):
                name.unlink()
                for folder in made:
                    folder.rmdir()


@contextmanager
def stoppable() -> Iterator[None]:
    """Ctrl-C, `kill` or a closed terminal ends the block, and the command goes on after it."""
    with suppress(KeyboardInterrupt), _on_stop(signal.default_int_handler):
        yield


def _second_stops() -> Callable[..., None]:
    """A handler for the last step, which is short, and is all that keeps the work."""
    seen: list[bool] = []

    def handler(*_: Any) -> None:
        if seen:
            raise KeyboardInterrupt
        seen.append(True)

    return handler


@contextmanager
def _on_stop(handler: Callable[..., Any]) -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, stays so."""
    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    heeded = (each for each in stops if signal.getsignal(each) not in (signal.SIG_IGN, None))
    before = {each: signal.signal(each, handler) for each in heeded}
    try:
        yield
    finally:
        for each, old in before.items():
            signal.signal(each, old)
