"""The flag that names a figure's file."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from clarq_cli._text.terminal import tell
from clarq_env.internal.checks import one_of
from clarq_env.internal.files import check_free, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def drawer(out: Path | None, overwrite: bool) -> Callable[[Callable[[], "Figure"]], None]:
    """The destination is checked before the work."""
    if out:
        one_of("file ending for a figure:", out.suffix.lower(), (".png", ".pdf", ".svg"))
        check_free(out, overwrite)

    def draw(figure: Callable[[], "Figure"]) -> None:
        from clarq_env.internal.plotting import figure_bytes

        if out:
            write_file(out, figure_bytes(figure(), out.suffix[1:].lower()))
            tell(f"Wrote {out}")

    return draw
