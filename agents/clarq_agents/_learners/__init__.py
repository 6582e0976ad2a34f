"""The learning algorithms. Nothing here may import the oracle; import-linter checks that."""

from clarq_agents._learners.dqn import DQNLearner
from clarq_agents._learners.learner import Learner
from clarq_agents._learners.log_q import LogQLearner
from clarq_agents._learners.ppo import MaskablePPOLearner, PPOLearner
from clarq_agents._learners.sac import SACLearner

LEARNERS: dict[str, type[Learner]] = {
    "ppo": PPOLearner,
    "sac": SACLearner,
    "dqn": DQNLearner,
    "maskable-ppo": MaskablePPOLearner,
    "log-q": LogQLearner,
}
