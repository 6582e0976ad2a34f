"""An object as it stands in this process: a pickle for a worker, and a digest of what it does.

A plain pickle only names a module's function, so a worker would run what the file says. Here the
worker imports the user's modules, for the sake of their side effects. Then every global of theirs,
and every attribute of their classes, is replaced by its value in this process.
"""

import io
import re
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from itertools import chain
from typing import Any, NamedTuple

import cloudpickle

from clarq_agents._own.packing import Packer, Unpacker
from clarq_agents._own.places import Places
from clarq_agents._own.program import ATOMS, Program, is_a, is_named
from clarq_agents._own.sources import Sources, digest_of, imported_by, modules_named, with_imports
from clarq_agents._own.state import ABSENT, restore, state_of
from clarq_agents._own.surroundings import Patch, Variable, is_data, patches, variables
from clarq_agents._own.survey import Survey
from clarq_env import ClarqWarning, InputError

_READ_ARGUMENTS = {"argv", "parse_args", "parse_known_args", "parse_intermixed_args"}


class Snapshot(NamedTuple):
    pickled: bytes
    modules: list[str]
    """The user's, which a worker imports first."""
    settings: list[Patch | Variable]
    """Plain values outside those modules."""
    sources: Sources
    digest: str
    uncopied: list[str]
    has_code: bool
    """Whether it holds bytecode, which only this version of Python can run."""

    @staticmethod
    def plain(thing: Any) -> "Snapshot":
        """Of something that holds none of the user's code."""
        return Snapshot(cloudpickle.dumps(({}, thing, [], [])), [], [], {}, "", [], has_code=False)

    def load(self) -> Any:
        """In a worker that serves `sources`."""
        for setting in self.settings:  # an import may read one
            setting.apply()
        for name in self.modules:  # of two that import each other, only one can be the first
            with suppress(ImportError, AttributeError):
                import_module(name)
        for name in self.modules:
            import_module(name)
        for setting in self.settings:  # and an import may change one
            setting.apply()
        script, thing, states, patched = Unpacker(io.BytesIO(self.pickled)).load()
        for owner, state in states:
            restore(owner, state)
        for patch in patched:
            patch.apply()
        script = {name: value for name, value in script.items() if value is not ABSENT}
        vars(sys.modules["__main__"]).update(script)
        return thing

    def warn(self, name: str, consequence: str) -> None:
        if self.uncopied:
            warn_always(
                f"{name} perhaps reads {', '.join(self.uncopied)}, which cannot be copied. Its "
                f"runs use what importing the files makes of that, {consequence}. Keep settings "
                "in plain values, open files inside a function, and call cache_clear() on a cache."
            )


def warn_always(text: str) -> None:
    """Python would show an ordinary warning only once, though it is true of each call's score."""
    warnings.warn_explicit(text, ClarqWarning, __file__, 0, __name__)


def snapshot(thing: Any, name: str, package: str = "") -> Snapshot:
    """`package` counts as the user's, even if it is installed as a library is."""
    try:
        return _Gathering(package).snapshot(thing)
    except Exception as error:  # whatever an object's own __reduce__ raises
        raise InputError(
            f"{name} cannot be sent to a worker process ({error}). Put it in a module of its own, "
            "or have it open files and connections when it is called."
        ) from None


class _Gathering:
    """It follows references, import statements and mentions, until they lead to nothing new."""

    def __init__(self, package: str) -> None:
        self._package, self._program = package, Program(package)
        self._places = Places(self._program)
        self._survey = Survey(self._places)
        self._sources: Sources = {}
        self._imports: set[str] = set()
        self._states: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._patches: dict[str, Patch] = {}
        self._script: dict[str, Any] = {}  # what to set in `__main__`

    def snapshot(self, thing: Any) -> Snapshot:
        survey, before = self._survey, None
        survey.dump(thing)
        while (survey.has_code or survey.owners) and survey.extent != before:
            before = survey.extent
            self._take_states()
            self._take_modules()
            self._take_patches()
            self._take_from_script()
        environment = variables(survey.words)
        arguments = sys.argv[1:] if survey.words & _READ_ARGUMENTS else None
        plain = [each for each in self._patches.values() if is_data(each.value)]
        others = [each for each in self._patches.values() if not is_data(each.value)]
        survey.dump([arguments, [each[:2] for each in environment], list(map(tuple, plain))])
        parts = self._script, thing, list(self._states.values()), others
        return Snapshot(
            pickled=Packer(self._places).dumps(parts),
            modules=[name for name, each in self._program.own.items() if id(each) in self._states],
            settings=[*environment, *plain],
            sources=self._sources,
            digest=digest_of(self._sources, survey.description),
            uncopied=sorted(survey.uncopied),
            has_code=survey.has_code,
        )

    def _take_states(self) -> None:
        owners, script = self._survey.owners, id(self._program.main)
        while new := [key for key in owners if key not in self._states and key != script]:
            for key in new:
                state = state_of(owners[key])
                if self._program.is_library_object(owners[key]):
                    state = {n: v for n, v in state.items() if n[0] != "_" and type(v) in ATOMS}
                self._states[key] = owners[key], state
                self._places.add(*self._states[key])
                self._survey.dump(self._states[key])

    def _take_modules(self) -> None:
        """A mention counts because `importlib`, or a library, can import a module by its name."""
        survey, own = self._survey, self._program.own
        names = {name for name in own if survey.words.issuperset(name.split("."))}
        names.update(modules_named(survey.script_words, sys.path))
        found = with_imports({}, more=names - self._sources.keys(), package=self._package)
        for name in found.keys() - self._sources.keys():
            self._sources[name] = found[name]
            self._imports.update(imported_by(name, found[name]))
            if name not in own:  # it is not loaded, so the survey cannot meet its code
                survey.words.update(re.findall(r"\w+", found[name].text.decode(errors="replace")))
        survey.words.update(word for name in self._imports for word in name.split("."))
        for name in sorted(own.keys() & {*names, *found}):
            if id(own[name]) not in survey.owners:
                survey.dump(own[name])

    def _take_patches(self) -> None:
        for patch in patches(self._program, self._survey.words):
            if is_data(patch.value):  # most are a library's own, so their words are no mentions
                self._patches[str(patch)] = patch
            elif not self._places.can_copy(patch):
                self._survey.uncopied.add(str(patch))
            elif str(patch) not in self._patches:
                self._patches[str(patch)] = patch
                self._survey.dump(tuple(patch))

    def _take_from_script(self) -> None:
        """cloudpickle takes the globals that a script's function reads directly. These are more."""
        survey, main = self._survey, self._program.main
        # An agent's process pool finds a function or a class by its name.
        wanted = {each.__qualname__: each for each in survey.scripted.values() if is_named(each)}
        if (
            id(main) in survey.owners
            or {"sys", "modules"} <= survey.texts
            or (survey.script_words | self._imports) & {"__main__", "globals"}
        ):
            held = {name: each for name, each in state_of(main).items() if name[:2] != "__"}
            held = {name: each for name, each in held.items() if name in survey.words}
            self._places.add(main, held)
            wanted |= held
        if "__subclasses__" in survey.words:
            known = [*survey.owners.values(), *survey.scripted.values()]
            heirs = [type.__subclasses__(each) for each in known if is_a(each, type)]
            wanted |= {f"subclass {id(heir)}": heir for heir in chain(*heirs)}
        for name, each in wanted.items():
            if name not in self._script:
                self._script[name] = each
                survey.dump(each)
