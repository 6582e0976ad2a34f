"""A user's own modules, copied as a sweep begins. Nothing is imported to find them.

Workers run the copy. So a run is of the code that its digest names, even if a file is edited
meanwhile, and a worker needs no disk in common with the caller.
"""

import ast
import hashlib
import importlib.abc
import importlib.util
import linecache
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

OURS = ("clarq_env", "clarq_oracle", "clarq_agents", "clarq_cli")
_STANDARD = tuple(
    f"{spelt}{os.sep}"
    for folder in (Path(sysconfig.get_path("stdlib")), Path(ast.__file__).parent)
    for spelt in (folder, folder.resolve())
)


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


def is_users(name: str, spec: ModuleSpec | None, package: str = "") -> bool:
    """Whether the user works on this Python module. Those of `package` count, installed too."""
    top = name.partition(".")[0]
    if not isinstance(spec, ModuleSpec) or top in OURS:
        return False
    if spec.origin is None:  # a folder with no __init__.py
        paths = list(spec.submodule_search_locations or ())
    else:
        paths = [spec.origin] if spec.origin.endswith((".py", ".pyc")) else []
    return any(top == package or not _is_installed(path) for path in paths)


@cache
def _is_installed(path: str) -> bool:
    """A link may lead to the standard library's folder, as Homebrew's does, or out of it."""
    if "site-packages" in path or "dist-packages" in path:
        return bool({"site-packages", "dist-packages"} & set(Path(path).parts))
    return f"{path}{os.sep}".startswith(_STANDARD) or os.path.realpath(path).startswith(_STANDARD)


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
    waiting = [*more, *(each for name in first for each in imported_by(name, first[name]))]
    seen = set(first)
    while waiting:
        name = waiting.pop()
        if name.partition(".")[0] in ("", "__main__") or name in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        loaded = None if roots else getattr(sys.modules.get(name), "__spec__", None)
        spec = loaded if is_users(name, loaded, package) else find_module(name, roots)
        is_wanted = name.partition(".")[0] in packages or is_users(name, spec)
        if is_wanted and (source := source_of(spec)):
            found[name] = source
            waiting += imported_by(name, source)
    return found


def imported_by(name: str, source: Source) -> Iterator[str]:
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


def modules_named(words: Set[str], folders: Iterable[str], package: str = "") -> Iterator[str]:
    """The modules in `folders`, loaded or not, whose names are made of these words."""
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "").absolute()
    for folder in folders:
        with suppress(OSError):
            for path in () if _is_installed(folder) else Path(folder).iterdir():
                if path.name in words and path.is_dir():
                    yield package + path.name
                    yield from modules_named(words, [str(path)], f"{package}{path.name}.")
                elif path.stem in words and path.suffix == ".py" and path.absolute() != script:
                    yield package + path.stem


def serve(sources: Sources) -> None:
    """Have this process import the copies from now on. It is for a worker that does one run."""
    sys.meta_path.insert(0, _Finder(sources))


def unserved(names: Iterable[str], started: float) -> tuple[str, ...]:
    """Which of these modules a worker took from the user's disk, and not from the copies.

    A file that is newer than the run is one that a library has generated.
    """
    found = []
    for name in sorted(names):
        spec: Any = getattr(sys.modules.get(name), "__spec__", None)
        is_read = is_users(name, spec) and not isinstance(spec.loader, _Loader) and source_of(spec)
        if is_read and Path(spec.origin).stat().st_mtime < started:
            found.append(name)
    return tuple(found)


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
