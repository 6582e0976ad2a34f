"""What `evaluate`'s checks cost, and what playing costs beside calculating."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from unittest import mock

import torch
from measuring import Row, in_turn
from stable_baselines3 import PPO

from clarq_env import CLARQEnv, CLARQVectorEnv
from clarq_oracle import Exam, evaluate
from clarq_oracle._scoring.policies.agent import Agent
from clarq_oracle._solvers.memory import _remembered

OPTIONS = {"continuous": True, "reward": "nines"}


def network() -> PPO:
    """An untrained network whose frames have about as many attempts as the optimum's."""
    model = PPO("MlpPolicy", CLARQEnv("mixed", **OPTIONS), seed=0, device="cpu")
    model.policy.action_net.bias.data -= 0.4
    model.policy.action_net.weight.data *= 20
    return model


class OwnModel:
    """The same network in a user's class, which gets more checks than a library's."""

    def __init__(self, model: PPO) -> None:
        self.layers = torch.nn.Sequential(
            model.policy.mlp_extractor.policy_net, model.policy.action_net
        )

    def predict(self, observations):
        with torch.no_grad():
            return self.layers(torch.as_tensor(observations)).numpy()


def unchecked(policy, env) -> None:
    with mock.patch.object(Agent, "audited", return_value=nullcontext()):
        evaluate(policy, env)


def checks() -> Iterator[Row]:
    model = network()
    forms = {
        "a model": model,
        "a user's predict": OwnModel(model),
        "a function": lambda observation: model.predict(observation, deterministic=True)[0],
    }
    for name, policy in forms.items():
        for scenario in ("mixed", "paper-a"):
            env = CLARQEnv(scenario, **OPTIONS)
            evaluate(policy, env)
            ours, bare = in_turn(
                partial(evaluate, policy, env),
                partial(unchecked, policy, env),
                rounds=5 if name == "a function" else 41,
            )
            detail = f"{ours * 1e3:.1f} ms, {bare * 1e3:.1f} ms"
            if scenario == "mixed":
                yield Row(
                    f"checks of {name} on mixed: time over none", detail, ours / bare, "<= 1.5"
                )
            else:
                yield Row(f"checks of {name} on paper-a: seconds", detail, ours - bare, "<= 0.5")


def forgetting(work) -> None:
    """As the first score of a scenario, which also solves it."""
    _remembered.clear()
    work()


def exam() -> Iterator[Row]:
    model, envs = network(), CLARQVectorEnv(256, "mixed", **OPTIONS)

    def sit():
        with Exam(envs) as sitting:
            observations = envs.reset()[0]
            while not sitting.done:
                observations = envs.step(model.predict(observations, deterministic=True)[0])[0]
        return sitting.score

    if abs(sit().ratio / evaluate(model, envs).ratio - 1) > 1e-4:
        raise SystemExit("The exam and evaluate disagree.")
    works = sit, partial(evaluate, model, envs)
    for when, rounds, timed, target in (
        ("first", 5, [partial(forgetting, work) for work in works], "<= 3"),
        ("later", 21, works, ""),
    ):
        ours, peer = in_turn(*timed, rounds=rounds)
        detail = f"{ours * 1e3:.0f} ms, {peer * 1e3:.0f} ms"
        what = f"{when} exam on mixed, vector of 256: time over evaluate"
        yield Row(what, detail, ours / peer, target)
