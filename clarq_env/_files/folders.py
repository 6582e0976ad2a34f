"""Filling and emptying folders, which may be mount points and may hold the system's own files."""

import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from clarq_env._files.writing import PARTIAL_SUFFIX, about, partial_name, write_file

# What file managers, file systems and notebooks put into a folder unasked.
_SYSTEM_ENTRY = re.compile(
    r"""
    \.DS_Store | \._.* | \.AppleDouble | \.localized | Icon\r | __MACOSX | \.apdisk
    | \.Spotlight-V100 | \.fseventsd | \.TemporaryItems | \.Trashes | \.DocumentRevisions-V100
    | \.VolumeIcon\.icns | \.metadata_never_index | \.com\.apple\..*
    | (eh)?thumbs(_vista)?\.db | desktop\.ini | \$RECYCLE\.BIN | System\ Volume\ Information
    | lost\+found | \.directory | \.Trash(-\d+)? | \.nfs[0-9a-f]+ | \.fuse_hidden[0-9a-f]+
    | \.snapshots? | \.zfs | @eaDir | \.ipynb_checkpoints
    """,
    re.VERBOSE | re.IGNORECASE,
)
_OWN_PARTIAL = re.compile(r"\.[0-9a-f]{12}" + re.escape(PARTIAL_SUFFIX))


def contents(folder: Path) -> set[str]:
    """The names in `folder`, without the system's own and what an interrupted write left."""
    names = {entry.name for entry in folder.iterdir()} if folder.exists() else set()
    partial = {name for name in names if name.startswith(".") and name.endswith(PARTIAL_SUFFIX)}
    return {name for name in names - partial if not _SYSTEM_ENTRY.fullmatch(name)}


def write_folder(path: Path, files: Mapping[str, str | bytes]) -> None:
    """Put these files into `path`, all or none. Earlier ones go only once the new ones are whole.

    The first file appears last, so a reader who finds it finds the others too.
    """
    path = path.resolve()
    # A mount point cannot be renamed, and nothing can be renamed into it from outside.
    exists = path.exists()
    staged = (path if exists else path.parent) / partial_name()
    try:
        for name, content in files.items():
            try:
                write_file(staged / name, content)
            except OSError as error:
                raise about(path / name, error) from None
        if exists:
            _swap_in(staged, path, list(dict.fromkeys(name.split("/")[0] for name in files)))
        else:
            staged.rename(path)
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _swap_in(staged: Path, folder: Path, names: list[str]) -> None:
    old = folder / partial_name()
    old.mkdir()
    moves = [(folder / name, old / name) for name in names if (folder / name).exists()]
    moves += [(staged / name, folder / name) for name in reversed(names)]
    try:
        for source, target in moves:
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves):
            if target.exists() and not source.exists():
                target.replace(source)
        old.rmdir()
        raise
    for entry in folder.iterdir():
        if _OWN_PARTIAL.fullmatch(entry.name):
            with suppress(OSError):
                remove(entry)


def remove(path: Path) -> None:
    """Delete a file, a link or a folder. A mount point stays, with only the system's files."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    for entry in path.iterdir():
        try:
            remove(entry)
        except OSError:
            if not _SYSTEM_ENTRY.fullmatch(entry.name):
                raise
    with suppress(OSError):
        path.rmdir()
