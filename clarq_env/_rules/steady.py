"""The rules' part for a channel that is drawn once a frame."""

from collections.abc import Mapping, Sequence

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import snr_pairs
from clarq_env._link.channels.channel import drawn_snrs
from clarq_env._rules.frame import Link
from clarq_env._rules.rules import Rules


class SteadyRules(Rules):
    reset_options = ("snr_db", "snr_up_db", "snr_down_db")

    def drawn_link(self, uniform: np.ndarray) -> Link:
        return self.link(*map(self.xp.from_array, drawn_snrs(self.scenario.channel, uniform)))

    def chosen_link(self, values: Mapping[str, np.ndarray]) -> Link:
        if ("snr_db" in values) == ("snr_up_db" in values):
            raise InputError(
                "Give reset either snr_db or snr_up_db, and snr_down_db if it differs."
            )
        pair = snr_pairs(values.get("snr_up_db", values.get("snr_db")), values.get("snr_down_db"))
        return self.link(*map(self.xp.from_array, pair))

    def observed_link(self, snr_up_db: float, snr_down_db: float, flags: Sequence[float]) -> Link:
        return self.link(snr_up_db, snr_down_db)
