"""JSON, gzip and MATLAB files, the formats that are only named, and the reader of columns."""

import contextlib
import gzip
import io
import json
import lzma
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from clarq_env import InputError, TooLargeError, TraceChannel
from clarq_env._files.tables import Wanted, read_columns, reading
from clarq_env._files.tables.binary import matlab

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
VALUES = st.lists(st.integers(-400, 400).map(lambda n: n / 8) | st.none(), max_size=8).map(
    lambda values: [-1.5, *values, 2.0]
)
JSON_LAYOUTS = [
    lambda values: [values],
    lambda values: [{"t": list(range(len(values))), "SNR": values}],
    lambda values: [[{"site": "Málaga", "snr": value} for value in values]],
    lambda values: [{"run": {"seed": 1}, "log": [{"phy": {"sinr_db": each}} for each in values]}],
    lambda values: [{"snr": dict(enumerate(values))}],
    lambda values: [{"columns": ["t", "snr"], "data": list(enumerate(values))}],
    lambda values: [{"snr": value} for value in values],
    lambda values: [{"event": "join"}, {"rx": [{"rssi": -90, "snr": each} for each in values]}],
]


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traces")

    def run(content, name="trace"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return run


@pytest.fixture(scope="module")
def read(write):
    return lambda content, name="trace", **options: TraceChannel.from_file(
        write(content, name), **options
    ).snr_up_db.tolist()


@settings(max_examples=120)
@given(
    values=VALUES,
    layout=st.sampled_from(JSON_LAYOUTS),
    indent=st.sampled_from([None, 2, "\t"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_variants_of_json_read_the_same(read, values, layout, indent, encoding, ending, pack):
    text = "\n".join(json.dumps(each, indent=indent, ensure_ascii=False) for each in layout(values))
    content = pack(text.replace("\n", ending).encode(encoding))
    assert read(content) == [value for value in values if value is not None]


@given(
    values=VALUES,
    layout=st.sampled_from(
        [
            lambda snr: {"t": np.arange(3), "SINR": snr, "note": "roof"},
            lambda snr: {"x": snr.astype(np.float32)},
            lambda snr: {"run": {"snr_db": snr, "seed": 1, "gain": 1j}},
            lambda snr: {"log": np.array([(each,) for each in snr], [("snr", "O")])},
            lambda snr: {"snr": snr.astype(object)},
        ]
    ),
    oned_as=st.sampled_from(["row", "column"]),
    compress=st.booleans(),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_variants_of_matlab_files_read_the_same(read, values, layout, oned_as, compress, pack):
    content = mat(layout(np.array(values, float)), oned_as=oned_as, do_compression=compress)
    assert read(pack(content)) == [value for value in values if value is not None]


@given(values=VALUES, encoding=st.sampled_from(["utf-8-sig", "utf-16"]), cut=st.integers(1, 30))
def test_gzip_of_text_in_several_members(read, values, encoding, cut):
    text = "t;snr\r\n" + "".join(f"0;{value}\r\n".replace(".", ",") for value in values)
    content = text.encode(encoding)
    packed = gzip.compress(content[:cut]) + gzip.compress(content[cut:])
    assert read(packed) == [value for value in values if value is not None]


WHOLE = {
    "a.json": b'{"rx": [{"snr": -1.5}, {"snr": 2}]}\n{"rx": null}\n',
    "a.gz": gzip.compress(b"snr\n-1.5\n2\n", mtime=0),
    "a.npy.gz": gzip.compress(npy([-1.5, 2]), mtime=0),
    "4.mat": mat({"snr": [-1.5, 2]}, format="4"),
    "6.mat": mat({"r": {"snr": [-1.5, 2], "site": "ab"}, "c": np.array(["a", "b"], object)}),
    "7.mat": mat({"snr": [-1.5, 2]}, do_compression=True),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_damaged_file_is_read_or_refused_with_a_message(read, name):
    whole, random = WHOLE[name], np.random.default_rng(0)
    assert read(whole, name) == [-1.5, 2]
    for at in range(124 * whole.startswith(b"MATLAB"), len(whole)):
        for damaged in (whole[:at], whole[:at] + random.bytes(1) + whole[at + 1 :]):
            with contextlib.suppress(InputError):
                assert np.abs(read(damaged, name)).max() <= 100


def compressed(whole):
    """A plain MATLAB file of one variable, as MATLAB saves it by default."""
    packed = zlib.compress(whole[128:])
    return whole[:128] + struct.pack("<II", 15, len(packed)) + packed


def test_damage_before_the_compression_is_found_too(read):
    nested = {"snr": [-1.5, 2], "site": "ab", "c": np.array(["a", 1j], object)}
    whole, random = mat({"r": nested}), np.random.default_rng(0)
    assert read(compressed(whole)) == [-1.5, 2]
    for at in range(128, len(whole)):
        for byte in (b"\0", random.bytes(1), bytes([random.integers(19)])):
            with contextlib.suppress(InputError):
                assert np.abs(read(compressed(whole[:at] + byte + whole[at + 1 :]))).max() <= 100


@pytest.mark.parametrize("pack", [bytes, compressed])
@pytest.mark.parametrize("value", [np.ones((1, 1), object), np.empty((0, 0), object), {}, ""])
def test_a_shape_that_the_file_does_not_fill_takes_no_memory(read, value, pack):
    whole = mat({"snr": value})
    with pytest.raises(InputError, match="fewer items than its shape"):
        read(pack(whole[:160] + struct.pack("<II", 20_000, 20_000) + whole[168:]))


@given(
    st.recursive(
        st.none() | st.booleans() | st.floats() | st.text("1-a", max_size=2),
        lambda inner: (
            st.lists(inner, max_size=3)
            | st.dictionaries(st.sampled_from(["snr", "0", "ue"]), inner)
        ),
        max_leaves=8,
    )
)
def test_any_json_is_read_or_refused_with_a_message(read, document):
    with contextlib.suppress(InputError):
        assert np.abs(read(json.dumps(document))).max() <= 100


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PAR1\x15\x04\x15", "Parquet.*read_parquet"),
        (b"PK\x03\x04" + bytes(26) + b"xl/workbook.xml", "spreadsheet.*CSV"),
        (b"\xd0\xcf\x11\xe0", "spreadsheet.*CSV"),
        (b"\x89HDF\r\n", "HDF5.*h5py"),
        (b"MATLAB 7.3 MAT-file", "v7.3.*-v7"),
        (lzma.compress(b"snr\n1\n"), "xz.*Unpack"),
        (gzip.compress(b"PAR1\x15\x04"), "Parquet"),
        ("10:01 INFO rx ok snr=-3.5\n10:02 INFO rx ok snr=-4\n", "free-text log.*grep"),
        ("# Created by Octave\n# name: snr\n 1\n 2\n\n# name: t\n 3\n 4\n", "Octave.*-v7"),
        (WHOLE["a.gz"][:-6], "cut short"),
        (WHOLE["7.mat"][:-6], "cut short"),
        ('{"snr": 1}\n{"snr": 2}\n{"sn', "line 3 is not valid JSON"),
        ('[{"up": {"snr": 1}, "down": {"snr": 2}}]', "2 columns.*'up.snr', 'down.snr'"),
        ('{"mean_snr": 5, "samples": [4, 6]}', "single number.*'samples'"),
        (mat({"snr": 5, "samples": [4, 6]}), "single number.*samples"),
        (mat({"snr": [1j, 2]}), "real numbers"),
        (mat({"snr": np.ones((3, 2))}), r"snr\(:,2\)"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_what_is_not_read_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(b"1\n" * (1 << 19)) * 32 + gzip.compress(b"1\n"),
        lambda: mat({"snr": np.zeros(1 << 22)}, do_compression=True),
    ],
    ids=["gzip with a small stated size", "mat"],
)
def test_the_size_limit_holds_while_unpacking(read, monkeypatch, make):
    content = make()
    for module in (reading, matlab):
        monkeypatch.setattr(module, "MAX_TRACE_FILE_BYTES", 1 << 20)
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=r"unpacks to .* limit is 1,048,576"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 1 << 24  # half of what it unpacks to
    finally:
        tracemalloc.stop()


def test_rows_are_counted_before_they_are_read(read):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**8,)}
    )
    broken_lines = b"[1]\n[1]\n" + b"[\n" * 5_100_000
    for content in (gzip.compress(header.getvalue()), broken_lines):
        with pytest.raises(TooLargeError, match="limit is 5,000,000"):
            read(content)


CURVE = {"code": [1, 2, 1], "symbols": [64, 64, 128], "snr_db": [-3, -3, 0], "error": [1e-3, 1, -1]}


@pytest.mark.parametrize(
    "content",
    [
        "Code;Symbols;SNR (dB);Error\n1;64;-3;0,001\n2;64;-3;1\n1;128;0;-1\n".encode("utf-16"),
        gzip.compress(json.dumps(CURVE).encode()),
        mat(CURVE),
        npy(np.rec.fromarrays(list(CURVE.values()), names=list(CURVE))),
    ],
    ids=["text", "json", "mat", "npy"],
)
def test_any_named_columns_can_be_read(write, content):
    wanted = [Wanted(name) for name in ("symbols", "snr_db", "error")]
    table = read_columns(write(content), wanted, missing=[-1], where={"code": 1})
    np.testing.assert_array_equal(
        [column.values for column in table.columns], [[64, 128], [-3, 0], [1e-3, np.nan]]
    )
