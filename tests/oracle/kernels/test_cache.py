import errno
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

import clarq_oracle

KERNEL = (
    "from clarq_oracle._kernels.compiling import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
)


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Imports a kernel anew, as another process would. Its cache is under `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    path = tmp_path / "own_kernel.py"
    path.write_text(KERNEL.format("", "answer", 1))

    def load():
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, path.stem, module)
        spec.loader.exec_module(module)
        return module.answer

    return load


def test_a_kernel_follows_a_change_in_another_file(tmp_path):
    package = tmp_path / "clarq_oracle"
    shutil.copytree(
        Path(clarq_oracle.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "__init__.py").write_text("")
    (package / "_outer.py").write_text(
        KERNEL.format("from clarq_oracle._inner import inner", "outer", "inner()")
    )
    command = [sys.executable, "-B", "-c", "from clarq_oracle._outer import outer; print(outer())"]
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    for value in (1, 2):
        (package / "_inner.py").write_text(KERNEL.format("", "inner", value))
        printed = subprocess.check_output(
            command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}
        )
        assert int(printed) == value


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_cache_that_cannot_be_written_costs_only_time(imported, monkeypatch, code):
    def refuse(self, path):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert imported()() == 1


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(imported, tmp_path, ending):
    imported()()
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:40])
    for hits in (0, 1):
        answer = imported()
        assert (answer(), answer.stats.cache_hits.total()) == (1, hits)


def test_a_new_index_on_a_full_disk_does_not_lead_to_old_code(imported, tmp_path, monkeypatch):
    assert imported()() == 1
    (tmp_path / "own_kernel.py").write_text(KERNEL.format("", "answer", 22))

    def refuse(self, name, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", refuse)
    assert [imported()(), imported()()] == [22, 22]
