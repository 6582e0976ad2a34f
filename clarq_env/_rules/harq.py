"""What the receiver makes of a frame's earlier uplinks: one class for each HARQ mode.

With F_k the chance that the first k uplinks all fail, attempt k fails with u = F_k / F_(k-1).
"""

from clarq_env._link.arithmetic import Counts, Reals
from clarq_env._rules.frame import Frame
from clarq_env._rules.packets import Packets


class Harq:
    """No HARQ: each uplink is decoded alone, so u = eps(m)."""

    combines = False
    """Whether the symbols sent so far matter."""
    memory: tuple[float, ...] = ()
    """What a new frame's `memory` holds."""

    def __init__(self, packets: Packets) -> None:
        self._packets, self._xp = packets, packets.xp

    def uplink(self, frame: Frame, slot: Counts, level: Counts) -> tuple[Reals, tuple[Reals, ...]]:
        """ln u, and the frame's `memory` after a failure. A slot of 0 has u = 1."""
        return self._packets.uplink(frame.link, slot, level), ()


class PaperHarq(Harq):
    """The paper's form: u = eps(S), with S all the symbols sent."""

    combines = True

    def uplink(self, frame: Frame, slot: Counts, level: Counts) -> tuple[Reals, tuple[Reals, ...]]:
        return self._packets.uplink(frame.link, (frame.sent + slot) * (slot > 0), level), ()


class IncrementalHarq(PaperHarq):
    """Incremental redundancy: F_k = eps(S)."""

    def uplink(self, frame: Frame, slot: Counts, level: Counts) -> tuple[Reals, tuple[Reals, ...]]:
        log_failed, _ = super().uplink(frame, slot, level)
        before = self._packets.uplink(frame.link, frame.sent * (slot > 0), level)
        return self._xp.minimum(log_failed - before, 0.0), ()  # a plateau may round upwards


HARQ: dict[str, type[Harq]] = {"none": Harq, "incremental": IncrementalHarq, "paper": PaperHarq}
