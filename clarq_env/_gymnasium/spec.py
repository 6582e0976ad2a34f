"""An environment's arguments as plain data: in one dictionary, and in its `EnvSpec`."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from enum import Enum
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
from gymnasium.envs.registration import EnvSpec

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._gymnasium.options import Options
from clarq_env._link.channels.catalogue import CHANNELS
from clarq_env._link.codes.code import is_built_in
from clarq_env._scenarios.data import scenario_to_data
from clarq_env._scenarios.presets import PRESETS
from clarq_env._scenarios.scenario import FIELDS, Scenario, code_of
from clarq_env._scenarios.typed_file import FORMAT_VERSION

_SCENARIO_KEYS = ("scenario", "preset", "format_version", *FIELDS)
_Init = TypeVar("_Init", bound=Callable[..., None])


def takes_config(init: _Init) -> _Init:
    """Let the first argument be a dictionary of them all, as RLlib's is.

    It is merged before the defaults are filled in, which would hide what was given twice.
    """
    _, first, *others = inspect.signature(init).parameters.values()
    names = [each.name for each in others]

    @wraps(init)
    def with_config(self: Any, scenario: Any = first.default, **options: Any) -> None:
        init(self, **_merged(names, scenario, **options))

    return cast(_Init, with_config)


def _merged(names: Sequence[str], /, scenario: Any, **options: Any) -> dict[str, Any]:
    """No option has the name of a scenario's field, so the two cannot be confused."""
    if not isinstance(scenario, Mapping):
        return {"scenario": scenario, **options}
    rest = dict(scenario)
    known = [*names, *_SCENARIO_KEYS]
    for key in scenario:
        if key in names:
            if options.get(key) not in (None, scenario[key]):
                raise InputError(
                    f"{key} is given twice: as {scenario[key]!r} in the dictionary, and as "
                    f"{options[key]!r} beside it. Keep one."
                )
            options[key] = rest.pop(key)
        elif _is_name(key):
            one_of("option or scenario key", key, known)
    if "scenario" in rest and len(rest) > 1:
        others = ", ".join(str(key) for key in rest if key != "scenario")
        raise InputError(f"{others} cannot stand beside scenario. Move it into the scenario.")
    return {"scenario": rest.get("scenario", rest), **options}


def _is_name(key: Any) -> bool:
    """Other spellings are a file's."""
    return str(key).isidentifier() and str(key).islower()


class Described:
    """An environment's `scenario`, and a `spec` fit for `to_json`, by which datasets remember it.

    A scenario is spelt out, so that the spec does not depend on a file. One with a class of the
    user's own stays an object. A live link's `frames` is its `max_episode_steps`.
    """

    _options: Options
    _spec: EnvSpec | None = None

    @property
    def scenario(self) -> Scenario:
        """The link that is played."""
        return self._options.scenario

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(
            spec,
            kwargs=_plain_arguments(spec.kwargs, self.scenario),
            max_episode_steps=getattr(self._options, "frames", spec.max_episode_steps),
        )


def _plain_arguments(arguments: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    given = arguments.get("scenario")
    if isinstance(given, Mapping):  # the environment has checked its keys
        names = [key for key in given if key not in _SCENARIO_KEYS and _is_name(key)]
        arguments = _merged(names, **arguments)
        given = arguments["scenario"]
    plain = {name: _plain(value) for name, value in arguments.items()}
    is_preset = isinstance(given, str) and given in PRESETS
    built_in = type(scenario.channel) in CHANNELS.values() and is_built_in(code_of(scenario))
    if given is not None and not is_preset and built_in:
        plain["scenario"] = {"format_version": FORMAT_VERSION, **deepcopy(_shared_data(scenario))}
    return plain


def _plain(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


class _Shared(tuple[Any, ...]):
    """Gymnasium copies a spec for every wrapper, and a trace can have millions of rows."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Shared":
        return self


@lru_cache(maxsize=2)
def _shared_data(scenario: Scenario) -> dict[str, Any]:
    def shared(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: shared(each) for name, each in value.items()}
        return _Shared(value) if isinstance(value, list) else value

    return shared(scenario_to_data(scenario))
