"""The channels on which a frame can start."""

from clarq_env._link.channels.catalogue import CHANNELS
from clarq_env._link.channels.catalogue import channel_to_data
from clarq_env._link.channels.channel import keeps_tails
from clarq_env._link.channels.channel import kind_of
from clarq_env._link.channels.channel import starts_of
from clarq_env._link.channels.fixed import snr_pair
from clarq_env._link.channels.kind import STEADY
from clarq_env._link.channels.kind import Kind
from clarq_env._link.channels.markov import MARKOV
from clarq_env._link.channels.reported import REPORTED
from clarq_env._link.channels.reported import rounding_of
from clarq_env._link.channels.sample import SAMPLE_VERSION
from clarq_env._link.channels.starts import Starts
from clarq_env._link.channels.starts import distinct_rows

__all__ = ['CHANNELS', 'Kind', 'MARKOV', 'REPORTED', 'SAMPLE_VERSION', 'STEADY', 'Starts', 'channel_to_data', 'distinct_rows', 'keeps_tails', 'kind_of', 'rounding_of', 'snr_pair', 'starts_of']
