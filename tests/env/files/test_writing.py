"""What a failed write says, and text that a figure's font lacks."""

import errno
import os
import warnings

import pytest

from clarq_env._files.folders import write_folder
from clarq_env._files.writing import write_file
from clarq_env.internal.plotting import add_notes, add_title, figure_bytes, label_text, new_figure


@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_failed_write_names_its_file(tmp_path, monkeypatch, whole_folder):
    def full(descriptor):
        raise OSError(errno.EFBIG, "File too large")

    monkeypatch.setattr(os, "fsync", full)
    path = tmp_path / "run" / "weights.npz"
    with pytest.raises(OSError, match="File too large") as error:
        write_folder(path.parent, {path.name: b""}) if whole_folder else write_file(path, b"")
    assert error.value.filename == str(path)


def test_names_in_any_script_are_drawn_apart_and_without_a_warning():
    def drawn(name, ending):
        figure, (axes,) = new_figure(width=2, height=1.5)
        axes.set_yticks([0], [label_text(name)])
        add_title(figure, name), add_notes(figure, [name])
        return figure_bytes(figure, ending)

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert drawn("中", "png") != drawn("文", "png")
        assert drawn("é中\N{SCRIPT SMALL G}", "pdf")
    assert label_text("é\N{SCRIPT SMALL G}") == "é\N{SCRIPT SMALL G}"  # in a font of Matplotlib's
