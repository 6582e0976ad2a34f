"""A user's own modules, copied as a sweep begins. Nothing is imported to find them.

Workers run the copy. So a run is of the code that its digest names, even if a file is edited
meanwhile, and a worker needs no disk in common with the caller.
"""

import ast
import hashlib
import importlib.abc
import importlib.util
import linecache
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

_OURS = ("clarq_env", "clarq_oracle", "clarq_agents", "clarq_cli")


class Source(NamedTuple):
    path: str
    text: bytes
    is_package: bool


Sources: TypeAlias = dict[str, Source]
"""By the module's name."""


def find_module(name: str, roots: Sequence[str] = ()) -> ModuleSpec | None:
    """Where `import name` would lead, with `roots` before `sys.path`."""
    top, *inner = name.split(".")
    if top in sys.builtin_module_names:
        return None
    spec = PathFinder.find_spec(top, [*roots, *sys.path])
    if spec is None or spec.origin is None:  # an editable install has a finder of its own
        with suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(top) or spec
    for part in inner:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return spec


def source_of(spec: ModuleSpec | None) -> Source | None:
    if spec is None or not (spec.origin or "").endswith(".py"):
        return None
    path = Path(str(spec.origin)).absolute()
    if not path.is_file():  # as in a zip file
        return None
    return Source(str(path), path.read_bytes(), spec.submodule_search_locations is not None)


def _is_installed(name: str, spec: ModuleSpec | None) -> bool:
    """Whether it is a library's module, and not one that the user works on."""
    if spec is None or spec.origin is None or name.partition(".")[0] in _OURS:
        return True
    path = Path(spec.origin)
    in_library = bool({"site-packages", "dist-packages"} & set(path.parts))
    return in_library or path.is_relative_to(sysconfig.get_path("stdlib"))


def is_own(name: str, package: str = "") -> bool:
    """Whether a loaded module is one of the user's files. Those of `package` are, installed too."""
    spec = getattr(sys.modules.get(name), "__spec__", None)
    is_users = name.partition(".")[0] == package or not _is_installed(name, spec)
    return name != "__main__" and is_users and bool(source_of(spec))


def digest_of(sources: Sources, more: bytes) -> str:
    digest = hashlib.sha256(more)
    for name in sorted(sources):
        digest.update(name.encode() + hashlib.sha256(sources[name].text).digest())
    return digest.hexdigest()


def with_imports(
    first: Sources, roots: Sequence[str] = (), more: Iterable[str] = (), package: str = ""
) -> Sources:
    """`first`, with all of the user's modules that they, or the names in `more`, lead to."""
    found, packages = dict(first), {package, *(name.partition(".")[0] for name in first)}
    waiting = [*more, *(each for name in first for each in _imported(name, first[name]))]
    seen = set(first)
    while waiting:
        name = waiting.pop()
        if not name or name in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        is_loaded = not roots and is_own(name, package)
        spec = sys.modules[name].__spec__ if is_loaded else find_module(name, roots)
        is_users = name.partition(".")[0] in packages or not _is_installed(name, spec)
        if is_users and (source := source_of(spec)):
            found[name] = source
            waiting += _imported(name, source)
    return found


def _imported(name: str, source: Source) -> Iterator[str]:
    """The names that its import statements may mean, wherever they stand."""
    package = name if source.is_package else name.rpartition(".")[0]
    yield package
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError):  # the run that imports it says so
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def serve(sources: Sources) -> None:
    """Have this process import the copies from now on. It is for a worker that does one run."""
    sys.meta_path.insert(0, _Finder(sources))


class _Finder(importlib.abc.MetaPathFinder):
    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        source = self._sources.get(name)
        if source is None:
            if not any(each.startswith(f"{name}.") for each in self._sources):
                return None
            # A folder with no __init__.py, which another machine may lack.
            return PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        if not Path(source.path).exists() and (here := PathFinder.find_spec(name, path)):
            source = source._replace(path=here.origin or source.path)
        return importlib.util.spec_from_file_location(
            name,
            source.path,
            loader=_Loader(source),
            submodule_search_locations=[] if source.is_package else None,
        )


class _Loader(importlib.abc.SourceLoader):
    def __init__(self, source: Source) -> None:
        self._source = source

    def get_filename(self, fullname: str) -> str:
        return self._source.path

    def get_data(self, path: str) -> bytes:
        if path != self._source.path:
            return Path(path).read_bytes()
        # Tracebacks quote the copy, whatever the file holds by now.
        lines = self._source.text.decode(errors="replace").splitlines(keepends=True)
        linecache.cache[path] = (len(self._source.text), None, lines, path)
        return self._source.text
