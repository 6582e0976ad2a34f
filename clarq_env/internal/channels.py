"""The channels on which a frame can start."""

from clarq_env._link.channels.catalogue import channel_to_data
from clarq_env._link.channels.chain import Chain
from clarq_env._link.channels.channel import keeps_tails, kind_of, starts_of
from clarq_env._link.channels.fixed import snr_pair
from clarq_env._link.channels.kind import STEADY
from clarq_env._link.channels.markov import MARKOV
from clarq_env._link.channels.reported import REPORTED, reports_of, rounding_of
from clarq_env._link.channels.sample import SAMPLE_VERSION
from clarq_env._link.channels.starts import Starts, distinct_rows, sample_of
from clarq_env._link.channels.trace import order_notes
