"""Runs each test with the fixture `own_process` in a new process, and reports it in this one.

An agent that is passed as a function is taken as it stands in memory, with all that its modules
hold. In a shared process, whatever another test imported or cached would change its digest.
"""

import gc
import io
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import cache
from importlib import import_module
from multiprocessing import get_context

import pytest

_IS_ALONE = "is-alone"  # the name of a plugin that only the new process has
_LOADED = ["hypothesis", "scipy.stats", "clarq_cli._main", "clarq_agents._reports.markdown"]


def with_stand_ins(items, config):
    if config.pluginmanager.has_plugin(_IS_ALONE):
        return items
    return [
        StandIn.from_parent(item.parent, name=item.name)
        if "own_process" in item.fixturenames
        else item
        for item in items
    ]


class StandIn(pytest.Item):
    def runtest(self):
        test = f"{self.path}::{self.name}"
        status, skips, printed = _parent().submit(_in_a_child, test).result()
        if status != pytest.ExitCode.OK:
            pytest.fail(printed, pytrace=False)
        if skips:
            pytest.skip(skips[0])


@cache
def _parent():
    """It loads the package and runs no test. A fork of it starts much sooner than Python does."""
    return ProcessPoolExecutor(1, get_context("spawn"), _load)


def _load():
    for name in _LOADED:
        import_module(name)
    import_module("clarq_oracle").solve("paper-a")
    gc.freeze()


def _in_a_child(test):
    context = get_context("fork" if sys.platform == "linux" else "spawn")
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(_run, test).result()


class _Alone:
    __name__ = _IS_ALONE

    def __init__(self):
        self.skips = []

    def pytest_runtest_logreport(self, report):
        if report.skipped:
            self.skips.append(report.longrepr[-1])


def _run(test):
    alone = _Alone()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        options = ["--quiet", "-p", "no:cacheprovider", f"--basetemp={folder}"]
        with redirect_stdout(io.StringIO()) as printed:
            status = pytest.main([test, *options], plugins=[alone])
    return status, alone.skips, printed.getvalue()
