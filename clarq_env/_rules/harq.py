"""What the receiver makes of a frame's earlier uplinks: one class for each HARQ mode.

Attempt i has m_i symbols at the linear SNR g_i. With F_k the chance that the first k all fail,
attempt k fails with u = F_k / F_(k-1). Incremental redundancy sees S = sum m_i symbols at the SNR G
that has their mean capacity: ln(1 + G) = sum m_i ln(1 + g_i) / S.
"""

from typing import TypeAlias

from clarq_env._link.arithmetic import Counts, Reals
from clarq_env._rules.frame import Frame
from clarq_env._rules.packets import Packets

_Failure: TypeAlias = tuple[Reals, tuple[Reals, ...]]


class Harq:
    """No HARQ: each uplink is decoded alone, so u = eps(m_k, g_k)."""

    combines = False
    """Whether earlier uplinks matter."""
    repeats_slot = False
    """Whether every uplink must be as long as the first."""
    carried: tuple[float, ...] = ()
    """What a new frame's `carried` holds."""

    def __init__(self, packets: Packets, one_snr: bool) -> None:
        """`one_snr` says whether all of a frame's uplinks have the same."""
        self._packets, self._xp = packets, packets.xp
        if one_snr and not self.repeats_slot:  # the symbols sent then say it all
            self.carried = ()

    def uplink(self, frame: Frame, slot: Counts, level: Counts) -> _Failure:
        """ln u, and the frame's `carried` after a failure. A slot of 0 has u = 1."""
        return self._packets.uplink(frame.link, slot, level), ()


class ChaseHarq(Harq):
    """F_k = eps(m_1, g_1 + ... + g_k). It keeps that sum, and ln F."""

    combines = repeats_slot = True
    carried = (0.0, 0.0)

    def uplink(self, frame: Frame, slot: Counts, level: Counts) -> _Failure:
        snr, before = frame.carried
        snr = snr + self._packets.linear_snr(frame.link, level)
        log_failed = self._xp.minimum(self._packets.combined(slot, snr), before)
        return log_failed - before, (snr, log_failed)


class PaperHarq(Harq):
    """The paper's form: u = eps(S, G). Unless G is the link's own, it keeps S ln(1 + G)."""

    combines = True
    carried: tuple[float, ...] = (0.0,)

    def uplink(self, frame: Frame, slot: Counts, level: Counts) -> _Failure:
        packets, xp, sent = self._packets, self._xp, frame.sent + slot
        if not self.carried:
            return packets.uplink(frame.link, sent * (slot > 0), level), ()
        capacity = xp.log1p(packets.linear_snr(frame.link, level))
        gathered = frame.carried[0] + slot * capacity
        mean = xp.where(sent > 0, gathered / xp.maximum(sent, 1), capacity)
        return packets.combined(sent * (slot > 0), xp.expm1(mean)), (gathered,)


class IncrementalHarq(PaperHarq):
    """F_k = min(F_(k-1), eps(S, G)). Unless G is the link's own, it also keeps ln F."""

    carried = (0.0, 0.0)

    def uplink(self, frame: Frame, slot: Counts, level: Counts) -> _Failure:
        log_failed, kept = super().uplink(frame, slot, level)
        if not kept:
            before = self._packets.uplink(frame.link, frame.sent * (slot > 0), level)
            return self._xp.minimum(log_failed - before, 0.0), ()  # a plateau may round upwards
        log_failed = self._xp.minimum(log_failed, frame.carried[1])
        return log_failed - frame.carried[1], (*kept, log_failed)


HARQ = {"none": Harq, "chase": ChaseHarq, "incremental": IncrementalHarq, "paper": PaperHarq}
