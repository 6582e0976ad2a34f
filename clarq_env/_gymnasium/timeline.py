"""A frame drawn as a timeline of slots, in text or as a picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from clarq_env._checks.values import one_of
from clarq_env._rules.catalogue import rules_of
from clarq_env._rules.features import BASIC, require_known
from clarq_env._scenarios.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RENDER_MODES = ("ansi", "rgb_array")
_TEXT_WIDTH = 72
_BAR_HEIGHT = 0.7

# Each kind's character in text, and its colour from the Okabe-Ito palette.
KINDS = {
    "uplink": ("U", "#56B4E9"),
    "failed uplink": ("x", "#E69F00"),
    "feedback": ("f", "#555555"),
    "wait to retry": ("w", "#CC79A7"),
    "downlink": ("D", "#009E73"),
    "lost downlink": ("!", "#D55E00"),
    "unused": (".", "#E8E8E8"),
}


@dataclass(frozen=True)
class Slot:
    kind: str
    symbols: int
    power: float = 1.0

    @property
    def label(self) -> str:
        return f"{self.symbols}" if self.power == 1 else f"{self.symbols} @ {self.power:g}"


class Timeline:
    """The slots of one frame, recorded as it is played."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._slots: list[Slot] = []

    def record(self, info: Mapping[str, Any], reward: float) -> None:
        if not info["slot"]:
            return
        kind = "failed uplink" if info["uplink_failed"] else "uplink"
        self._slots.append(Slot(kind, int(info["slot"]), float(info["power"])))
        if self._scenario.feedback_symbols:
            self._slots.append(Slot("feedback", self._scenario.feedback_symbols))
        if not info["uplink_failed"]:
            kind = "downlink" if reward else "lost downlink"
            self._slots.append(Slot(kind, int(info["remaining"])))
        elif self._scenario.retry_symbols:
            self._slots.append(Slot("wait to retry", self._unused() - int(info["remaining"])))

    def _unused(self) -> int:
        return self._scenario.blocklength - sum(slot.symbols for slot in self._slots)

    def render(self, mode: str) -> Any:
        check_drawable(self._scenario)
        unused = self._unused()
        slots = self._slots + ([Slot("unused", unused)] if unused else [])
        return _text(slots, self._scenario) if mode == "ansi" else _picture(slots, self._scenario)


def check_drawable(scenario: Scenario) -> None:
    require_known(rules_of(scenario), BASIC | {"retry_symbols"}, "A frame's timeline")


def checked_render_mode(mode: str | None) -> str | None:
    return None if mode is None else one_of("render_mode", mode, RENDER_MODES)


def _text(slots: Sequence[Slot], scenario: Scenario) -> str:
    bar, lines, end = "", [], 0
    milliseconds = scenario.symbol_seconds * 1e3
    for slot in slots:
        start, end = end, end + slot.symbols
        character = KINDS[slot.kind][0]
        width = round(end / scenario.blocklength * _TEXT_WIDTH) - len(bar)
        bar += ("|" + character * width)[:width]
        times = f"{start * milliseconds:.3f} to {end * milliseconds:.3f} ms"
        lines.append(f"{character} {slot.kind:<14}{slot.label:>12} symbols  {times}")
    return "\n".join([bar + "|", *lines]) + "\n"


def draw_slots(axes: "Axes", slots: Sequence[Slot], scenario: Scenario, row: float = 0) -> None:
    """One bar of slots at height `row`, on an axis in milliseconds."""
    milliseconds = scenario.symbol_seconds * 1e3
    listed = axes.get_legend_handles_labels()[1]
    spans, colors, line_widths, start = [], [], [], 0.0
    for slot in slots:
        width, share = slot.symbols * milliseconds, slot.symbols / scenario.blocklength
        spans.append((start, width))
        colors.append(KINDS[slot.kind][1])
        line_widths.append(1.0 if share > 0.01 else 0.1)
        if slot.kind not in listed:
            listed.append(slot.kind)
            # An empty bar, out of sight, stands for the kind in a legend.
            left = -scenario.blocklength * milliseconds
            (key,) = axes.barh(row, 0, _BAR_HEIGHT, left, color=colors[-1], label=slot.kind)
            key.set(edgecolor="white", linewidth=line_widths[-1])
        if share > 0.014 * len(slot.label):
            axes.text(start + width / 2, row, slot.label, ha="center", va="center", fontsize=9)
        start += width
    # One artist for all slots: one for each would cost a millisecond a slot.
    bars = axes.broken_barh(spans, (row - _BAR_HEIGHT / 2, _BAR_HEIGHT), joinstyle="miter")
    bars.set(facecolor=colors, edgecolor="white", linewidth=line_widths)
    axes.autoscale_view()
    axes.set_xlim(0, scenario.blocklength * milliseconds)
    axes.set_xlabel("time in the frame (ms); labels in symbols")


def _picture(slots: Sequence[Slot], scenario: Scenario) -> np.ndarray:
    # Imported here to keep `import clarq_env` light.
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1.6), dpi=100)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0.03, 0.3, 0.94, 0.45))
    draw_slots(axes, slots, scenario)
    axes.set_yticks([])
    figure.legend(loc="upper center", ncols=len(KINDS), frameon=False)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
