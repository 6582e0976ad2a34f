import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clarq_env import TraceChannel

pytestmark = pytest.mark.filterwarnings("ignore:.*(skipped|decimal commas|exactly|look|mentions)")
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
TITLES = [
    "",
    "SNR\n",
    "SNR log, drive 3; 2024\n\n",
    "# snr in dB\n",
    "Band,78\nSite,Málaga\n",
    'A 5" dish\n',
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "trace.csv"

    def run(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return TraceChannel.from_file(path, **options)

    return run


@settings(max_examples=400)
@given(
    values=st.lists(
        st.integers(-9999, 9999).map(lambda n: n / 100) | st.none(), min_size=1, max_size=30
    ),
    separator=st.sampled_from([",", ";", "\t", " ", "|", ", ", "   "]),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(ENCODINGS),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(TITLES),
    name=st.sampled_from(["snr", "SNR", "Sinr(dB)", "snr_db", "SNR [dB]"]),
    missing=st.sampled_from(["-", "NaN", "n/a", "#N/A", "2032", "-inf"]),
    position=st.integers(0, 2),
)
def test_ordinary_variants_read_the_same(
    read, values, separator, decimal, encoding, ending, title, name, missing, position
):
    values = [*values, 1.5]

    def line(cell, *others):
        cell = f'"{cell}"' if "," in cell and "," in separator else cell
        return separator.join([*others[:position], cell, *others[position:]]) + "\n"

    cells = [missing if value is None else str(value).replace(".", decimal) for value in values]
    text = (
        title
        + line(name, "time", "Temp°")
        + "".join(line(cell, str(i), "20") for i, cell in enumerate(cells))
    )
    channel = read(text.replace("\n", ending).encode(encoding))
    assert channel.snr_up_db.tolist() == [value for value in values if value is not None]


@settings(max_examples=400)
@given(
    st.binary(max_size=60)
    | st.text('snr,; \t\n\r"#-.019\x00\u2212', max_size=40).map(lambda text: "snr" + text)
)
def test_anything_is_read_or_refused_with_a_message(read, content):
    with contextlib.suppress(ValueError):
        assert np.abs(read(content).snr_up_db).max() <= 100


@pytest.mark.parametrize(
    "text",
    [
        "-12.5\n3\n",
        "# a comment\n-12.5\n\n3",
        "-12,5\n3\n",
        "-12,5\n3,0\n",
        "# t snr\n0 -12.5\n1 3\n",
        "t,snr\ns,dB\n0,\u221212.5\n1,3 dB\n",
        "t,snr\n0,-12.5\nt,snr\n1,3\n",
        "sep=;\nSNR;;\nt;snr;\n0;-12,5;\n;;\n1;3;\n",
        't,note,snr\n0,"two\nlines",-12.5\n1,"a, b",3\n',
        "t cell snr rsrp\n0 A1 -12.5 -85 \n1  3 -90 \n",
        "   t    SNR (dB)\n   0       -12.5\n  10           3\n",
        "t,snr,note\n0,-12.5\n1,3,ok\n\x1a",
    ],
)
def test_layouts_that_people_save(read, text):
    assert read(text).snr_up_db.tolist() == [-12.5, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("t,snr\n", "no row of values"),
        ("t,rsrp\n0,-90\n", "columns are: 't', 'rsrp'"),
        ("snr,sinr\n1,2\n", "2 columns are called"),
        ("t,snr\n0,1\n\n2,oops\n", "line 4 holds 'oops'"),
        ("t,snr\n0,1\n1,1_0\n", "line 3"),
        ("t,snr\n0,1,5\n1,2,5\n", "line 2 has 3"),
        ("t snr x\n0 1 2\n1 3\n", "line 3 has 2"),
        ('t,snr,note\n0,1,"open\n1,2,b\n', "line 2 opens a quote"),
        ('t,snr\n0,1.5\n1,"2,032"\n', "line 3 .* unclear"),
        ("t;snr\n0;1\n1;2\n2;2,032\n", "line 4 .* unclear"),
        ("t,snr\n0,1\n1,2\nTotal,3\n", "line 4 .* summary"),
        ("0,5\n1,7\n2,6\n", "no header"),
        ("0,1.5\n1,2.5\n", "no header"),
        ("snr\n-110\n-120\n", "offset_db"),
        ("PK\x03\x04", "spreadsheet"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_named_columns_the_offset_and_the_count_of_skipped_rows(read):
    with pytest.warns(UserWarning, match=r"used 2 rows and skipped 2 \(1 missing, 1 beyond"):
        channel = read(
            "UL (dBm),DL\n-110,-105\n-,-100\n-101,20\n-99,-98\n",
            column="ul",
            down_column="dl",
            offset_db=100,
        )
    assert (channel.snr_up_db.tolist(), channel.snr_down_db.tolist()) == ([-10, 1], [-5, 2])


def test_a_column_name_in_any_code_page(read):
    assert read("t;Сигнал\n0;1,5\n".encode("cp1251"), column="сигнал").snr_up_db.tolist() == [1.5]


def test_npy_files(tmp_path):
    path = tmp_path / "trace.npy"
    named = np.array([(0, 1.5), (1, 2.0)], [("t", "i4"), ("SNR", "f4")])
    for array in (np.array([1.5, np.nan, 2]), np.array([[1.5], [2]]), named):
        np.save(path, array)
        assert TraceChannel.from_file(path).snr_up_db.tolist() == [1.5, 2]
    for array, cause in (
        (np.zeros((3, 2)), "shape"),
        (np.array([{}]), "array of numbers"),
        (np.ones(2, complex), "real"),
    ):
        np.save(path, array)
        with pytest.raises(ValueError, match=cause):
            TraceChannel.from_file(path)


def test_limits_are_checked_before_reading(tmp_path, read):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31)
    with pytest.raises(ValueError, match="bytes, and the limit"):
        TraceChannel.from_file(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="limit is 5,000,000"):
        read(b"x\n" * 6_000_000)
