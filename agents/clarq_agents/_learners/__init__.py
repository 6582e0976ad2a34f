"""The learning algorithms. Nothing here may import the oracle; import-linter checks that."""

from clarq_agents._learners.networks.dqn import DQNLearner
from clarq_agents._learners.networks.log_q import LogQLearner
from clarq_agents._learners.networks.network_learner import Learner
from clarq_agents._learners.networks.ppo import MaskablePPOLearner, PPOLearner
from clarq_agents._learners.networks.sac import SACLearner

LEARNERS: dict[str, type[Learner]] = {
    "ppo": PPOLearner,
    "sac": SACLearner,
    "dqn": DQNLearner,
    "maskable-ppo": MaskablePPOLearner,
    "log-q": LogQLearner,
}
