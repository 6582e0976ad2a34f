"""Two devices that interfere when both send, or both receive, at the same time."""

from functools import partial

import numpy as np

from clarq_cli._reports.paper.exhibit import Exhibit, Finding
from clarq_cli._reports.paper.model import SCENARIOS, one_shot, optimum, schedule, uplink_error
from clarq_env.internal.environment import KINDS
from clarq_env.internal.plotting import SKY, VERMILION, add_legend, new_figure
from clarq_oracle import Schedule

_SCENARIO = SCENARIOS["A"]
_TICKS = 2 * _SCENARIO.blocklength  # half symbols, since TDMA sends at twice the rate


def _activity(slots: Schedule, ticks_per_symbol: int) -> np.ndarray:
    """Shape (2, ticks): the chance that a device is in uplink, and in downlink, at each tick."""
    activity, reach, start = np.zeros((2, _TICKS)), 1.0, 0
    end = _SCENARIO.blocklength * ticks_per_symbol
    for slot in slots.uplink:
        failure = float(uplink_error(_SCENARIO, slot))
        stop = start + slot * ticks_per_symbol
        activity[0, start:stop] = reach
        activity[1, stop:end] += reach * (1 - failure)
        reach, start = reach * failure, stop
    return activity


def _overlap(activity: np.ndarray, offset: int) -> np.ndarray:
    """The chance of interference at each tick. The two devices' failures are independent."""
    return (activity * np.roll(activity, offset, axis=1)).sum(axis=0)


def two_devices(samples: int) -> Exhibit:
    best, single = (schedule(each("A", _SCENARIO.blocklength)) for each in (optimum, one_shot))
    schemes = {
        "one-shot, OFDMA": _activity(single, 2),
        "CLARQ, OFDMA": _activity(best, 2),
        "CLARQ, TDMA": _activity(best, 1),
    }
    milliseconds = np.linspace(0, _SCENARIO.blocklength * _SCENARIO.symbol_seconds * 1e3, _TICKS)
    figure, panels = new_figure(3, 1, width=7.5, height=1.9, sharex=True)
    rows, findings = [], []
    for axes, (name, activity) in zip(panels, schemes.items(), strict=True):
        overlap = _overlap(activity, _TICKS // 2)
        share = float(overlap.mean())
        least = min(float(_overlap(activity, offset).mean()) for offset in range(_TICKS))
        rows.append({"scheme": name, "interfering_share": share, "least_share_over_offsets": least})
        unavoidable = name == "CLARQ, OFDMA"
        ours = f"{share:.2%} of the frame; {least:.2%} at the best offset"
        printed, agrees = "unavoidable" if unavoidable else "none", (least > 0) == unavoidable
        findings.append(Finding(f"Interference, {name}", printed, ours, agrees))

        fill = partial(axes.fill_between, milliseconds, linewidth=0)
        for row, (up, down) in ((2, activity), (1, np.roll(activity, _TICKS // 2, axis=1))):
            fill(row, row + 0.8 * up, color=SKY, label="uplink")
            fill(row, row + 0.8 * down, color=KINDS["downlink"][1], label="downlink")
        fill(0, 0.8 * overlap, color=VERMILION, label="interference")
        axes.set_yticks([2.4, 1.4, 0.4], ["device 1", "device 2", "overlap"])
        axes.set(title=f"{name}: {share:.1%} of the frame", xlim=(0, milliseconds[-1]), ylim=(0, 3))
        axes.grid(False)
    panels[-1].set_xlabel("time (ms); the height of a bar is its probability")
    add_legend(figure)
    text = (
        "Both devices are in scenario A, and the second one's frames start half a frame later. "
        "Under OFDMA each has half the band all the time; under TDMA, the whole band half the "
        "time, so as many symbols."
    )
    return Exhibit("Figure 7: interference between two devices", text, rows, findings, figure)
