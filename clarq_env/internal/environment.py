"""The parts of an environment: options, actions and observations."""

from clarq_env._gymnasium.access import (
    FRAME_ATTRIBUTES,
    STEPPED_ATTRIBUTES,
    EnvAccess,
    LiveAccess,
    remote_members,
)
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.dynamics import Dynamics
from clarq_env._gymnasium.live.belief import (
    law_of,
    long_run,
    next_belief,
    rounded_rows,
    snr_range_of,
)
from clarq_env._gymnasium.live.dynamics import LiveDynamics, Played
from clarq_env._gymnasium.live.forecast import Forecaster, outcome_of
from clarq_env._gymnasium.live.model import checked_observations
from clarq_env._gymnasium.live.options import LIVE_REWARDS, LiveOptions, time_limit_note
from clarq_env._gymnasium.live.schedules import Planned, repaired
from clarq_env._gymnasium.live.search import Search
from clarq_env._gymnasium.live.walks import ChainWalk, Place, TraceWalk, Walk
from clarq_env._gymnasium.meter import Meter
from clarq_env._gymnasium.observations import Observations, foreign, scaled_snr
from clarq_env._gymnasium.options import REWARDS, Options, warn_of_wrong_objective
from clarq_env._gymnasium.timeline import KINDS, Slot, check_drawable, draw_slots
