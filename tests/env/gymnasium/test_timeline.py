import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from clarq_env import Scenario
from clarq_env._gymnasium.timeline import KINDS, Slot, _picture, draw_slots


def drawn(attempts):
    axes = Figure().add_subplot()
    slots = [Slot("failed uplink", 8), Slot("feedback", 2)] * attempts
    draw_slots(axes, slots, Scenario(blocklength=200_000))
    return axes


def test_more_slots_need_no_more_artists():
    few, many = drawn(2), drawn(100)
    assert len(many.get_children()) == len(few.get_children())
    assert many.get_legend_handles_labels()[1] == ["failed uplink", "feedback"]


def test_each_kind_takes_its_share_of_the_picture():
    slots = [Slot("failed uplink", 500), Slot("uplink", 750), Slot("downlink", 1250)]
    row = _picture(slots, Scenario(blocklength=2500))[55]
    for slot in slots:
        colour = np.round(255 * np.array(to_rgb(KINDS[slot.kind][1])))
        share = (row == colour).all(axis=1).sum() / (0.94 * len(row))
        assert abs(share - slot.symbols / 2500) < 0.01
