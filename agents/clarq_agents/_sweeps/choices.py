"""The agents that a sweep was asked for, and the settings of each."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from itertools import chain, count
from typing import Any, TypeAlias

import numpy as np

from clarq_agents._own.agent import OwnAgent, function_name
from clarq_agents._problems.problem import Problem
from clarq_env import InputError
from clarq_env.internal.checks import one_of
from clarq_env.internal.files import typed_number

AgentLike: TypeAlias = str | Callable[..., Any]
Agents: TypeAlias = dict[str, OwnAgent | None]
"""By name; `None` for one of this package's."""


class TypedText(str):
    """A setting as it stood on the command line. What it means depends on the agent."""

    __slots__ = ()


def chosen_agents(
    agents: Iterable[AgentLike] | Mapping[str, AgentLike], problem: Problem
) -> Agents:
    """A mapping gives a user's agents their names in the results."""
    named: dict[str, AgentLike] = {}
    if isinstance(agents, Mapping):
        named = {str(name): agent for name, agent in agents.items()}
    for agent in () if isinstance(agents, Mapping) else agents:
        if isinstance(agent, str):
            name, agent = _name_and_place(agent)
            if named.setdefault(name, agent) != agent:
                raise InputError(f"Two agents are called {name!r}. Give each a name of its own.")
        elif agent not in named.values():
            named[_free_name(agent, [*named, *problem.reserved_names])] = agent
    return {name: _agent(name, agent, problem) for name, agent in named.items()}


def _name_and_place(text: str) -> tuple[str, str]:
    """`NAME=file.py:function`, unless the sign is part of a file's name."""
    name, equals, place = text.partition("=")
    is_file = os.path.isfile(text.rpartition(":")[0])  # noqa: PTH113 (it never raises)
    return (name.strip(), place.strip()) if equals and not is_file else (text, text)


def _free_name(function: Any, taken: list[str]) -> str:
    name = function_name(function)
    names = chain([name], (f"{name}-{copy}" for copy in count(2)))
    return next(each for each in names if each not in taken)


def _agent(name: str, agent: Any, problem: Problem) -> OwnAgent | None:
    if isinstance(agent, str) and ":" not in agent and not agent.endswith(".py"):
        problem.check_agent(agent)
        try:
            one_of("agent", agent, problem.learners)
        except InputError as error:
            raise InputError(f"{error} Your own is file.py:function.") from None
        if name != agent:
            raise InputError(f"{agent} keeps its name; it cannot be called {name!r}.")
        return None
    if name in problem.reserved_names or not name.strip():
        raise InputError(
            f"Your agent cannot be called {name!r}: results would take it for another policy. "
            "Choose another name."
        )
    if isinstance(agent, str):
        return OwnAgent.named(agent, name)
    if not callable(agent):
        raise InputError(f"An agent is a name, file.py:function or a function, not {agent!r:.60}.")
    return OwnAgent.of(agent, name)


def settings_by_agent(
    settings: Mapping[str, Any], agents: Agents, problem: Problem
) -> dict[str, dict[str, Any]]:
    """A plain name applies to every agent that has it, and `agent.name` wins over it.

    A user's agent has every name.
    """
    known = {
        agent: [field.name for field in fields(problem.learner_class(agent))]
        for agent, own in sorted(agents.items())
        if not own
    }
    spelt = {agent.lower(): agent for agent in agents} | {agent: agent for agent in agents}
    chosen: dict[str, dict[str, Any]] = {agent: {} for agent in agents}
    for key in sorted(settings, key=lambda key: "." in key):
        agent, dot, name = key.rpartition(".")
        value, among = settings[key], sorted(agents)
        if dot:
            agent = spelt.get(agent) or spelt.get(agent.lower(), agent)
            among = [one_of("agent in this sweep:", agent, among)]
        ours = name.lower() if isinstance(value, TypedText) else name
        if all(each in known for each in among):
            one_of("setting", ours, {name: None for each in among for name in known[each]})
        for each in among:
            if ours == "steps" or ours in known.get(each, ()):
                is_typed = isinstance(value, TypedText)
                chosen[each][ours] = typed_number(name, value) if is_typed else value
            elif each not in known:
                chosen[each][name] = _for_own_agent(name, value)
    return chosen


def _for_own_agent(name: str, value: Any) -> bool | int | float | str:
    if isinstance(value, TypedText):
        text = value.strip().replace("\u2212", "-")
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
            return value[:]  # as plain text; so is 64,64, which may be a list
        value = int(text) if text.lstrip("+-").isdigit() else float(text)
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, int | str) and not (isinstance(value, float) and math.isfinite(value)):
        raise InputError(
            f"The setting {name} must be a finite number, True or False, or text, not "
            f"{value!r:.60}."
        )
    return value
