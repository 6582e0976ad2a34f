"""What an environment is made of: wrappers, the members of a vector, and CLARQ at the bottom."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from clarq_env import CLARQEnv, CLARQLiveEnv, CLARQLiveVectorEnv, CLARQVectorEnv, InputError
from clarq_env.internal.environment import EnvAccess, LiveAccess, Options

Core = CLARQEnv | CLARQVectorEnv
LiveCore = CLARQLiveEnv | CLARQLiveVectorEnv

# Classes are known by name, so that their libraries need not be imported.
_LIBRARIES = ("gymnasium.", "stable_baselines3.", "sb3_contrib.", "minari.", "clarq_agents.")
REMOTE = ("AsyncVectorEnv", "SubprocVecEnv")


def in_library(module: str) -> bool:
    return module.startswith(_LIBRARIES)


def library_name(layer: Any) -> str | None:
    """The name of a class from a library that we know. A user's subclass has none."""
    return type(layer).__name__ if in_library(type(layer).__module__) else None


def is_a(layer: Any, *names: str) -> bool:
    """Whether `layer` is one of these classes from a known library, or a subclass."""
    return any(
        kind.__name__ in names and in_library(kind.__module__) for kind in type(layer).__mro__
    )


def inside(layer: Any) -> list[Any]:
    """The environments that `layer` holds in this process."""
    if isinstance(layer, gym.Wrapper | gym.vector.VectorWrapper):
        return [layer.env]
    if is_a(layer, "SyncVectorEnv", "DummyVecEnv"):
        return list(layer.envs)
    if is_a(layer, "CLARQVecEnv"):
        return [layer._vector]  # noqa: SLF001 (the adapter lies above this package)
    return [layer.venv] if is_a(layer, "VecEnvWrapper") else []


def layers_of(env: Any) -> Iterator[Any]:
    """`env` and all that is inside it, from the outside in."""
    yield env
    for inner in inside(env):
        yield from layers_of(inner)


def cores_of(env: Any) -> list[Core]:
    """The CLARQ environments at the bottom of `env`. All have the same options."""
    return _cores_of(env, Core, EnvAccess)


def live_cores_of(env: Any) -> list[LiveCore]:
    return _cores_of(env, LiveCore, LiveAccess)


def is_live(env: Any) -> bool:
    return any(isinstance(layer, LiveCore) for layer in layers_of(env))


def may_be_live(env: Any) -> bool:
    return is_live(env) or any(is_a(layer, *REMOTE) for layer in layers_of(env))


def _cores_of(env: Any, kind: Any, access: Any) -> list[Any]:
    cores = [layer for layer in layers_of(env) if not inside(layer)]
    for core in cores:
        if is_a(core, *REMOTE):
            raise InputError(
                f"{type(core).__name__} keeps its environments in other processes, where no frame "
                "can be set or read. Make one in this process, with the same wrappers."
            )
        if not isinstance(core, kind):
            raise members_differ() if isinstance(core, Core) else not_clarq(core)
        if access(core).options != access(cores[0]).options:
            raise members_differ()
    if len(set(map(id, cores))) < len(cores):
        raise InputError(
            "The vector environment holds one environment several times. Make a new one for "
            "each member."
        )
    return cores


def options_of(env: Any) -> Options:
    return EnvAccess(cores_of(env)[0]).options


def single_space(env: Any, name: str) -> Any:
    """The `observation_space` or `action_space` of one frame."""
    return getattr(env, f"single_{name}" if isinstance(env, gym.vector.VectorEnv) else name)


def not_clarq(layer: Any) -> InputError:
    if isinstance(layer, LiveCore):
        return InputError(
            "This takes an environment whose steps are attempts, and a live one's are whole "
            "frames on a hidden SNR. Pass CLARQEnv, or use evaluate_baseline('optimal', env)."
        )
    if is_a(layer, *REMOTE):
        return InputError(
            f"The members of this {type(layer).__name__} are not CLARQ environments, or are live "
            "ones, which are scored only in this process. Make one here, with the same wrappers."
        )
    return InputError(
        f"{type(layer).__name__} is not a CLARQ environment. Pass one from gym.make or "
        "gym.make_vec, such as gym.make('clarq_env:CLARQ-v0'). If a library's own class hides it, "
        "pass the environment that you gave to that library."
    )


def members_differ() -> InputError:
    return InputError("The vector environment's members differ. Score one of them at a time.")
