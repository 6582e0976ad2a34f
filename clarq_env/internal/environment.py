"""The parts of an environment: options, actions and observations."""

from clarq_env._gymnasium.access import FRAME_ATTRIBUTES
from clarq_env._gymnasium.access import STEPPED_ATTRIBUTES
from clarq_env._gymnasium.access import EnvAccess
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.meter import Meter
from clarq_env._gymnasium.observations import Observations
from clarq_env._gymnasium.observations import scaled_snr
from clarq_env._gymnasium.options import REWARDS
from clarq_env._gymnasium.options import Options
from clarq_env._gymnasium.options import warn_of_wrong_objective
from clarq_env._gymnasium.task import NO_ATTEMPT
from clarq_env._gymnasium.task import Task
from clarq_env._gymnasium.timeline import KINDS
from clarq_env._gymnasium.timeline import Slot
from clarq_env._gymnasium.timeline import draw_slots

__all__ = ['Actions', 'EnvAccess', 'FRAME_ATTRIBUTES', 'KINDS', 'Meter', 'NO_ATTEMPT', 'Observations', 'Options', 'REWARDS', 'STEPPED_ATTRIBUTES', 'Slot', 'Task', 'draw_slots', 'scaled_snr', 'warn_of_wrong_objective']
