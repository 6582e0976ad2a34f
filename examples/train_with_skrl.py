"""PPO from skrl, scored while its own trainer evaluates. Needs `pip install skrl`."""

import gymnasium as gym
from gymnasium.vector import AutoresetMode
from skrl.agents.torch.ppo import PPO, PPO_CFG
from skrl.envs.wrappers.torch import wrap_env
from skrl.memories.torch import RandomMemory
from skrl.trainers.torch import SequentialTrainer
from skrl.utils import set_seed
from skrl.utils.model_instantiators.torch import deterministic_model, gaussian_model

from clarq_oracle import Exam

set_seed(0)
clarq = gym.make_vec(
    "clarq_env:CLARQ-v0",
    64,
    continuous=True,
    reward="nines",
    autoreset_mode=AutoresetMode.SAME_STEP,
)
envs = wrap_env(clarq)

spaces = {"observation_space": envs.observation_space, "action_space": envs.action_space}
network = [{"name": "net", "input": "OBSERVATIONS", "layers": [64, 64], "activations": "tanh"}]
agent = PPO(
    models={
        "policy": gaussian_model(**spaces, network=network, output="ACTIONS", initial_log_std=-1),
        "value": deterministic_model(**spaces, network=network, output="ONE"),
    },
    memory=RandomMemory(memory_size=16, num_envs=envs.num_envs),
    cfg=PPO_CFG(
        rollouts=16,
        mini_batches=4,
        discount_factor=1.0,
        experiment={"write_interval": 0, "checkpoint_interval": 0},
    ),
    **spaces,
)
quiet = {"headless": True, "disable_progressbar": True}
SequentialTrainer(env=envs, agents=agent, cfg={"timesteps": 1600, **quiet}).train()

tester = SequentialTrainer(env=wrap_env(clarq), agents=agent, cfg={"timesteps": 20, **quiet})
with Exam(clarq) as exam:
    while not exam.done:
        tester.eval()
score = exam.score
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
