"""All that a module, a class or an object holds: reading it here, and setting it in a worker."""

import sys
from contextlib import suppress
from types import GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

from clarq_agents._own.program import attributes, is_a

BOOKKEEPING = frozenset(
    # Where a module came from, and what Python notes in a class. A worker's import makes its own.
    {"__builtins__", "__cached__", "__file__", "__loader__", "__name__", "__package__", "__path__"}
    | {"__spec__", "__warningregistry__", "__class__", "__dict__", "__firstlineno__"}
    | {"__slotnames__", "_abc_impl"}
    # Annotations, which Python fills in when they are first read.
    | {"__annotate__", "__annotate_func__", "__annotations__", "__annotations_cache__"}
    | {"__conditional_annotations__", "__orig_bases__", "__parameters__", "__type_params__"}
)
ABSENT = object()
"""In a worker, a value that could not be copied, and that its import did not make either."""
_REPLACED: list[Any] = []
"""Kept alive: a finalizer could remove a file that the copy still needs."""


def state_of(owner: Any) -> dict[str, Any]:
    if not is_a(owner, (type, ModuleType)):
        return {**attributes(owner), **slots_of(owner)}
    state = {
        name: value
        for name, value in vars(owner).copy().items()
        if name not in BOOKKEEPING and not _is_structure(owner, name, value)
    }
    return state | (
        {"__bases__": owner.__bases__} if is_a(owner, type) else {"__class__": type(owner)}
    )


def _is_structure(owner: Any, name: str, value: Any) -> bool:
    """A class's slot, or a package's submodule: that one is sent if the agent names it."""
    if is_a(owner, type):
        return type(value) in (MemberDescriptorType, GetSetDescriptorType)
    return is_a(value, ModuleType) and value is sys.modules.get(f"{owner.__name__}.{name}")


def slots_of(thing: Any) -> dict[str, Any]:
    held = {}
    for kind in type(thing).__mro__:
        for name, slot in vars(kind).items() if "__slots__" in vars(kind) else ():
            if type(slot) is MemberDescriptorType:
                with suppress(AttributeError):  # it is empty
                    held[name] = slot.__get__(thing)
    return held


def restore(owner: Any, state: dict[str, Any]) -> None:
    """Past the user's own hooks, which have had their say in the caller's process."""
    before = state_of(owner)
    _REPLACED.append((before, state))
    base: Any = type if is_a(owner, type) else object
    for name in before.keys() - state.keys() if is_a(owner, (type, ModuleType)) else ():
        base.__delattr__(owner, name)
    for name, value in state.items():
        if value is ABSENT or value is before.get(name, ABSENT):
            continue
        if base is object and name in attributes(owner):
            attributes(owner)[name] = value
        elif name != "__bases__" or value != owner.__bases__:
            base.__setattr__(owner, name, value)


def refill(thing: Any, state: tuple[Any, Any, dict[str, Any]]) -> None:
    """Objects that share one `__dict__` go on sharing it."""
    items, namespace, slots = state
    if items:
        (dict.update if is_a(thing, dict) else list.extend)(thing, items)
    if namespace is not None:
        object.__setattr__(thing, "__dict__", namespace)
    for name, value in slots.items():
        object.__setattr__(thing, name, value)


def assign(thing: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(thing, name, value)
