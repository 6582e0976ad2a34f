"""The learners by name. Each is imported when it is asked for, since most need PyTorch."""

from collections.abc import Mapping

from clarq_agents._extras import imported
from clarq_agents._learners.learner import Learner
from clarq_env.internal.checks import one_of

LEARNERS = {
    "ppo": "networks.ppo:PPOLearner",
    "sac": "networks.sac:SACLearner",
    "dqn": "networks.dqn:DQNLearner",
    "maskable-ppo": "networks.ppo:MaskablePPOLearner",
    "log-q": "networks.log_q:LogQLearner",
    "model-based": "model_based.learner:ModelBasedLearner",
}
LIVE_LEARNERS = {"ppo": "live.ppo:LivePPOLearner", "predictor": "live.predictor:PredictorLearner"}


def learner_class(agent: str, among: Mapping[str, str] = LEARNERS) -> type[Learner]:
    return imported("_learners." + among[one_of("agent", agent, among)])
