"""The flag that names a figure's file."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from clarq_cli._flags.output import Output
from clarq_env.internal.checks import one_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
