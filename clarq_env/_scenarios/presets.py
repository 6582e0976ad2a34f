"""The named scenarios, each as the arguments of `Scenario`."""

import math
from typing import Any

from clarq_env._link.channels.fixed import FixedChannel
from clarq_env._link.channels.markov import MarkovChannel
from clarq_env._link.channels.rayleigh import RayleighChannel
from clarq_env._link.channels.reported import ReportedChannel
from clarq_env._link.channels.uniform import UniformChannel

PAPER_PAYLOAD_BITS = 16
PAPER_CHANNEL = FixedChannel(10 * math.log10(0.05))

# 2 ms of 5G NR at 30 kHz, on 8 resource blocks: 56 OFDM symbols of 96 resource elements.
_NR = {
    "symbol_seconds": 2e-3 / (56 * 96),
    "payload_bits": 256,
    "missed_nack": 1e-5,
    "harq": "incremental",
    "max_attempt_error": 1,
    "channel": ReportedChannel.noisy([step / 2 - 8 for step in range(15)], 1),
}

PRESETS: dict[str, dict[str, Any]] = {
    "paper-a": {"channel": PAPER_CHANNEL},
    "paper-b": {"channel": FixedChannel(10 * math.log10(0.07), 10 * math.log10(0.03))},
    "paper-apc": {
        "channel": PAPER_CHANNEL,
        "blocklength": 1800,
        "power_levels": (1, 1.25),
        "energy_budget": 1478,
    },
    "mixed": {"channel": UniformChannel(-15, -10)},
    "rayleigh": {"channel": RayleighChannel(0, shadowing_db=3), "max_nines": 12},
    "markov": {
        "channel": MarkovChannel((-15, -13, -11), ((0.8, 0.2, 0), (0.1, 0.8, 0.1), (0, 0.2, 0.8)))
    },
    "reported": {
        "channel": ReportedChannel.noisy([step / 4 - 15 for step in range(41)], 0.5),
        "max_nines": 40,  # its best report has an error of 3e-37
    },
    "nr-factory": {
        **_NR,
        "blocklength": 56 * 96,
        "uplink_slots": range(2 * 96, 14 * 96 + 1, 96),
        "max_attempts": 4,
        "feedback_symbols": 6 * 96,
    },
    "nr-loop": {
        **_NR,
        "blocklength": (56 - 4) * 96,  # every frame takes 4 to decode the uplink and to reply
        "uplink_slots": range(2 * 96, 48 * 96 + 1, 96),
        "max_attempts": 3,
        "retry_symbols": 12 * 96,  # 4 to decode, the grant, and N2 = 5.5 (TS 38.214, 6.4)
    },
    "live": {
        "blocklength": 2000,
        "payload_bits": 32,
        "uplink_slots": [slot * 2**octave for octave in range(6) for slot in (20, 24, 28, 34)],
        "max_attempts": 4,
        "feedback_symbols": 20,
        "max_attempt_error": 1,
        "channel": MarkovChannel.walk(-11, 5, snr_down_db=-8),
    },
}
