"""PPO from RLlib, in this process alone. Needs `pip install "ray[rllib]"`.

`config.build_algo()` starts a local Ray cluster even with no remote workers. Its two parts, the
runner and the learner, need none.
"""

import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.env.single_agent_env_runner import SingleAgentEnvRunner

from clarq_env import CLARQEnv
from clarq_oracle import evaluate

options = {"scenario": "paper-a", "continuous": True, "reward": "nines"}
config = (
    PPOConfig()
    .environment(CLARQEnv, env_config=options)
    .env_runners(num_env_runners=0, num_envs_per_env_runner=16)
    .training(gamma=1.0, lr=2e-3, vf_clip_param=100.0)
    .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64]))
    .debugging(seed=0)
)
runner = SingleAgentEnvRunner(config=config)
learner = config.build_learner(spaces=runner.get_spaces(), env=runner.env)
for _ in range(20):
    episodes = runner.sample(num_timesteps=1024)
    learner.update(episodes=episodes, num_epochs=8, minibatch_size=256)
    runner.module.set_state(learner.module["default_policy"].get_state(inference_only=True))
runner.stop()

module = runner.module


def greedy(observation: np.ndarray) -> torch.Tensor:
    output = module.forward_inference({"obs": torch.from_numpy(observation)[None]})
    actions = module.get_inference_action_dist_cls().from_logits(output["action_dist_inputs"])
    return actions.to_deterministic().sample()[0]


score = evaluate(greedy, CLARQEnv(options))
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
