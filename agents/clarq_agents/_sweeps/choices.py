"""The agents that a sweep was asked for, and the settings of each."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from itertools import chain, count
from typing import Any, TypeAlias

from clarq_agents._learners.catalogue import LEARNERS, learner_class
from clarq_agents._own.agent import OwnAgent, function_name
from clarq_env import InputError
from clarq_env.internal.checks import one_of
from clarq_oracle.internal import BASELINES

AgentLike: TypeAlias = str | Callable[..., Any]
Agents: TypeAlias = dict[str, OwnAgent | None]
"""By name; `None` for one of this package's."""


def chosen_agents(agents: Iterable[AgentLike] | Mapping[str, AgentLike]) -> Agents:
    """A mapping gives a user's agents their names in the results."""
    named: dict[str, AgentLike] = {}
    if isinstance(agents, Mapping):
        named = {str(name): agent for name, agent in agents.items()}
    for agent in () if isinstance(agents, Mapping) else agents:
        if agent not in named.values():
            named[agent if isinstance(agent, str) else _free_name(agent, named)] = agent
    return {name: _agent(name, agent) for name, agent in named.items()}


def _free_name(function: Any, named: Mapping[str, Any]) -> str:
    name = function_name(function)
    names = chain([name], (f"{name}-{copy}" for copy in count(2)))
    return next(each for each in names if each not in (*named, *LEARNERS, *BASELINES))


def _agent(name: str, agent: Any) -> OwnAgent | None:
    if isinstance(agent, str) and ":" not in agent and not agent.endswith(".py"):
        try:
            one_of("agent", agent, LEARNERS)
        except InputError as error:
            raise InputError(f"{error} Your own is file.py:function.") from None
        if name != agent:
            raise InputError(f"{agent} keeps its name; it cannot be called {name!r}.")
        return None
    if name in LEARNERS or name in BASELINES or not name.strip():
        raise InputError(
            f"Your agent cannot be called {name!r}: results would take it for another policy. "
            "Choose another name."
        )
    if isinstance(agent, str):
        return OwnAgent.named(agent, name)
    if not callable(agent):
        raise InputError(f"An agent is a name, file.py:function or a function, not {agent!r:.60}.")
    return OwnAgent.of(agent, name)


def settings_by_agent(settings: Mapping[str, Any], agents: Agents) -> dict[str, dict[str, Any]]:
    """A plain name applies to every agent that has it, and `agent.name` wins over it."""
    names = {
        agent: ["steps"] if own else [field.name for field in fields(learner_class(agent))]
        for agent, own in sorted(agents.items())
    }
    plain = {name: None for each in names.values() for name in each}
    spelt = {agent.lower(): agent for agent in names} | {agent: agent for agent in names}
    chosen: dict[str, dict[str, Any]] = {agent: {} for agent in names}
    for key in sorted(settings, key=lambda key: "." in key):
        agent, dot, name = key.rpartition(".")
        among = [one_of("agent in this sweep:", spelt.get(agent, agent), names)] if dot else names
        one_of("setting", name, names[spelt[agent]] if dot else plain)
        for each in among:
            if name in names[each]:
                chosen[each][name] = settings[key]
    return chosen
