"""The parts of an environment: options, actions and observations."""

from clarq_env._gymnasium.access import (
    FRAME_ATTRIBUTES,
    STEPPED_ATTRIBUTES,
    EnvAccess,
    LiveAccess,
    remote_members,
)
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.dynamics import NO_ATTEMPT, Dynamics
from clarq_env._gymnasium.live.dynamics import LiveDynamics, Planned, Played, ScheduleActions
from clarq_env._gymnasium.live.options import LiveOptions
from clarq_env._gymnasium.live.walks import ChainWalk, Place, TraceWalk, Walk
from clarq_env._gymnasium.meter import Meter
from clarq_env._gymnasium.observations import Observations, foreign, scaled_snr
from clarq_env._gymnasium.options import REWARDS, Options, warn_of_wrong_objective
from clarq_env._gymnasium.timeline import KINDS, Slot, check_drawable, draw_slots

__all__ = [
    "FRAME_ATTRIBUTES",
    "KINDS",
    "NO_ATTEMPT",
    "REWARDS",
    "STEPPED_ATTRIBUTES",
    "Actions",
    "ChainWalk",
    "Dynamics",
    "EnvAccess",
    "LiveAccess",
    "LiveDynamics",
    "LiveOptions",
    "Meter",
    "Observations",
    "Options",
    "Place",
    "Planned",
    "Played",
    "ScheduleActions",
    "Slot",
    "TraceWalk",
    "Walk",
    "check_drawable",
    "draw_slots",
    "foreign",
    "remote_members",
    "scaled_snr",
    "warn_of_wrong_objective",
]
