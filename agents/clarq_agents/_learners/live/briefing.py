"""What a learner on the live link is given."""

from dataclasses import dataclass
from typing import Any

from clarq_env.internal.environment import LiveOptions

TOLD = ("snr_range_db", "snr_down_db")


@dataclass(frozen=True)
class Briefing(LiveOptions):
    """Its environment's options, and all that it may know of the channel, as a task tells it."""

    snr_range_db: tuple[int, int]
    snr_down_db: float | None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in super().keywords().items() if name not in TOLD}
