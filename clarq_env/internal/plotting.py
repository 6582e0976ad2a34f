"""The look that all figures share."""

import io
import math
import re
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from clarq_env.internal.text import error_text, printable

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLORS
_SHIPPED_COLORS = (*COLORS, "#999933")
_OWN_COLORS = ("#6A00C8", "#8B0000", "#004D40", "#7A4A12")
DASHES = ("-", "--", "-.", ":")
Places = dict[str, int]
"""Each agent's index for `agent_style`, so that it looks the same in all figures of a report."""


def new_figure(
    rows: int = 1, columns: int = 1, width: float = 5.2, height: float = 3.6, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row. The sizes are those of one panel, in inches."""
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def style(index: int) -> dict[str, Any]:
    """Lines differ in their dashes too, so that they survive printing in grey."""
    return {"color": COLORS[index % len(COLORS)], "linestyle": DASHES[index % len(DASHES)]}


def agent_style(index: int) -> dict[str, Any]:
    """The first places are those of the package's agents. No later one shares their colours."""
    if index < len(_SHIPPED_COLORS):
        return {"color": _SHIPPED_COLORS[index], "linestyle": "-"}
    rounds, color = divmod(index - len(_SHIPPED_COLORS), len(_OWN_COLORS))
    return {"color": _OWN_COLORS[color], "linestyle": DASHES[rounds % len(DASHES)]}


@cache
def _family_with(character: str) -> str | None:
    """An installed font that has it, if possible Matplotlib's usual one."""
    usual = font_manager.findfont(font_manager.FontProperties())
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: (f.fname != usual, f.name))
    upright = (each for each in fonts if each.style == "normal" and each.weight in (400, "normal"))
    for font in upright:
        is_box = "lastresort" in font.name.lower().replace(" ", "")  # it draws one for everything
        with suppress(OSError, RuntimeError):
            if not is_box and font_manager.get_font(font.fname).get_char_index(ord(character)):
                return font.name
    return None


def _drawable(text: str) -> str:
    """A character that no font has is written as an escape. As boxes, all names would be alike."""
    return "".join(
        each if each.isascii() or _family_with(each) else ascii(each)[1:-1]
        for each in printable(text)
    )


def label_text(name: str) -> str:
    """A user's text, which Matplotlib would take for a formula, or hide for its underscore."""
    text = _drawable(name)
    text = (text if len(text) <= 40 else f"...{text[-37:]}").replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def add_title(figure: Figure, text: str) -> None:
    figure.suptitle(_drawable(text)[:90], parse_math=False)


def add_notes(figure: Figure, notes: Iterable[str]) -> None:
    """A figure travels without the text around it."""
    width = int(figure.get_figwidth() * 17)
    distinct = map(_drawable, dict.fromkeys(notes))
    lines = [line for note in distinct for line in textwrap.wrap(note, width)]
    if lines:
        inches = 0.13 * (len(lines) + 1)
        figure.set_figheight(figure.get_figheight() + inches)
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - inches / figure.get_figheight()))
        figure.text(0.01, 0.99, "\n".join(lines), va="top", fontsize=7, parse_math=False)


def add_legend(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels, below them, where it can cover nothing."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True)) | entries
    while True:
        legend = figure.legend(
            entries.values(), [*entries], loc="outside lower center", ncols=columns, frameon=False
        )
        if columns == 1 or legend.get_window_extent().width < 0.97 * figure.bbox.width:
            return
        legend.remove()
        columns -= 1


def powers_of_ten(axes: Axes) -> None:
    """Round ticks for a y axis of log10 values, which reach far below a float's range."""
    low, high = axes.get_ylim()
    if high - low > 2.5:
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"$10^{{{value:g}}}$"))
        return
    decade = math.floor(low)
    ends = 10 ** (low - decade), 10 ** (high - decade)
    if high - low > 0.8:
        rounds = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()
    else:
        rounds = np.ravel(MaxNLocator(5, steps=[1, 2, 5]).tick_values(*ends))
    shown = [each for each in rounds if ends[0] <= each <= ends[1]]
    ticks = (np.log10(shown) + decade).tolist()
    axes.set_yticks(ticks, [re.sub(r"\.?0*e", "e", error_text(tick, 5)) for tick in ticks])


def figure_bytes(figure: Figure, ending: str = "png") -> bytes:
    content = io.BytesIO()
    for text in figure.findobj(Text):
        others = {_family_with(each) for each in text.get_text() if not each.isascii()} - {None}
        families = dict.fromkeys([*text.get_fontfamily(), *sorted(map(str, others))])
        text.set_fontfamily(list(families))
    undated: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with mpl.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
        figure.savefig(content, format=ending, dpi=150, metadata=undated.get(ending))
    return content.getvalue()
