"""An agent that is a user's function, named by where it is or given as an object."""

import importlib.util
import symtable
import sys
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from clarq_agents._own.snapshot import snapshot
from clarq_agents._own.sources import (
    Source,
    Sources,
    digest_of,
    find_module,
    source_of,
    with_imports,
)
from clarq_env import InputError

_FORMS = "Write file.py:function or package.module:function."


@dataclass(frozen=True)
class OwnAgent:
    """Making one imports nothing: the user's code runs only in `load`, which a worker calls."""

    name: str
    digest: str
    sources: Sources = field(repr=False)
    load: Callable[[], Callable[..., Any]] = field(repr=False)
    arguments: list[str]
    """What it finds in `sys.argv`: a file is given none, and a function keeps its script's."""
    is_in_memory: bool = False
    """Whether it was given as an object. It then travels as this Python's bytecode."""
    is_whole: bool = True
    """If not, its digest is a new one each time."""

    @staticmethod
    def named(where: str, name: str) -> "OwnAgent":
        place, colon, function = where.rpartition(":")
        if not colon or not all(part.isidentifier() for part in function.split(".")):
            raise InputError(f"The agent {where!r} names no function. {_FORMS}")
        is_module = all(part.isidentifier() for part in place.split("."))
        importlib.invalidate_caches()
        in_module = is_module and not place.endswith(".py")
        module, source, root = _in_module(place) if in_module else _in_file(place)
        _check_definition(source, place, function)
        sources = with_imports({module: source}, [root])
        load = partial(_imported, root, module, function)
        return OwnAgent(name, digest_of(sources, function.encode()), sources, load, [source.path])

    @staticmethod
    def of(function: Callable[..., Any], name: str) -> "OwnAgent":
        home = str(getattr(_unbound(function), "__module__", ""))
        taken = snapshot(function, f"The agent {name}", home.partition(".")[0])
        taken.warn(f"The agent {name}", "and it is trained again on every call")
        is_whole = not taken.uncopied
        digest = taken.digest if is_whole else uuid.uuid4().hex
        return OwnAgent(name, digest, taken.sources, taken.load, sys.argv.copy(), True, is_whole)


def function_name(function: Any) -> str:
    function = _unbound(function)
    return str(getattr(function, "__name__", type(function).__name__))


def _unbound(function: Any) -> Any:
    return _unbound(function.func) if isinstance(function, partial) else function


def _in_file(place: str) -> tuple[str, Source, str]:
    path = Path(place).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"There is no agent's file {place}. {_FORMS}")
    # Under its own name its neighbours can import it, but it must not hide a library's module.
    root, module = str(path.parent), path.stem
    taken = module.isidentifier() and find_module(module)
    if not module.isidentifier() or (taken and Path(taken.origin or "") != path):
        module = "__agent__"
    return module, Source(str(path), path.read_bytes(), is_package=False), root


def _in_module(place: str) -> tuple[str, Source, str]:
    root = str(Path.cwd())
    source = source_of(find_module(place, [root]))
    if source is None:
        raise InputError(
            f"There is no Python module {place}, in the current folder or installed. {_FORMS}"
        )
    return place, source, root


def _check_definition(source: Source, place: str, function: str) -> None:
    try:
        compile(source.text, source.path, "exec", dont_inherit=True)
        text = importlib.util.decode_source(source.text)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{place} is not valid Python: {error}.") from None
    symbols = symtable.symtable(text, source.path, "exec").get_symbols()
    names = {each.get_name() for each in symbols}
    if names & {function.partition(".")[0], "__getattr__"} or "import *" in text:
        return
    defined = ", ".join(each.get_name() for each in symbols if each.is_namespace())
    raise InputError(f"{place} has no function {function}. It defines: {defined or 'none'}.")


def _imported(root: str, module: str, function: str) -> Callable[..., Any]:
    sys.path.insert(0, root)
    return attrgetter(function)(importlib.import_module(module))
