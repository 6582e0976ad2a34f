"""Runs each test with the fixture `own_process` in a new process, and reports it in this one.

An agent that is passed as a function is taken as it stands in memory, with all that its modules
hold. In a shared process, whatever another test imported or cached would change its digest.
"""

import io
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout

import pytest

_IS_ALONE = "is-alone"  # the name of a plugin that only the new process has
# A fork of a server that has loaded these starts much sooner than a new interpreter.
_PRELOADED = ["pytest", "hypothesis", "numba", "scipy.stats", "clarq_cli._main"]
_PRELOADED += ["clarq_agents._benchmark", "clarq_agents._reports.markdown", "mpmath"]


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
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        context = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        context.set_forkserver_preload(_PRELOADED)
        with ProcessPoolExecutor(1, context) as pool:
            status, skips, printed = pool.submit(_run, f"{self.path}::{self.name}").result()
        if status != pytest.ExitCode.OK:
            pytest.fail(printed, pytrace=False)
        if skips:
            pytest.skip(skips[0])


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
        options = ["--quiet", "-p", "no:cacheprovider", "-m", "", f"--basetemp={folder}"]
        with redirect_stdout(io.StringIO()) as printed:
            status = pytest.main([test, *options], plugins=[alone])
    return status, alone.skips, printed.getvalue()
