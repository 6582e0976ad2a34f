"""Tables that come in blocks, each with a title and the header: no value is lost in silence."""

import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clarq_env import InputError, TraceChannel

TITLES = ["run one", "run 2", "SNR at site 3", "------cell-----|----down----", "", "# moved", "="]
BLOCKS = st.lists(
    st.tuples(
        st.lists(st.sampled_from(TITLES), max_size=3),
        st.lists(st.integers(-160, -3).map(lambda n: n / 2), max_size=25),
    ),
    min_size=2,
    max_size=5,
).filter(lambda blocks: any(values for _, values in blocks))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("blocks") / "trace.txt"

    def run(text, **options):
        """The values, and how many rows the warnings say were skipped."""
        path.write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            values = TraceChannel.from_file(path, **options).snr_up_db.tolist()
        said = " ".join(str(each.message) for each in caught)
        return values, sum(map(int, re.findall(r"skipped (\d+)", said)))

    return run


@settings(max_examples=300)
@given(
    blocks=BLOCKS,
    separator=st.sampled_from([",", ";", "\t", " ", "   ", " | "]),
    names=st.sampled_from([["snr"], ["t", "snr"], ["snr", "t"], ["id", "t", "snr", "mode"]]),
    mark=st.sampled_from(["", "", "# "]),
)
def test_every_block_is_read(read, blocks, separator, names, mark):
    lines = []
    for titles, values in blocks:
        lines += [*titles, mark + separator.join(names)]
        for t, snr in enumerate(values):
            row = {"id": 7, "t": t, "snr": snr, "mode": "tdd"}
            lines.append(separator.join(str(row[name]) for name in names))
    assert read("\n".join(lines))[0] == [snr for _, values in blocks for snr in values]


def test_blocks_that_are_longer_than_the_head(read):
    block = "run {}\nt,snr\n,dB\n" + "0,-3\n" * 700
    assert read(block.format(1) + "\ufeff" + block.format(2)) == ([-3] * 1400, 0)


@pytest.mark.parametrize(
    ("text", "values", "skipped"),
    [
        ("0,-1\n1,-2\nt,snr\n2,-3\n3,-4\n", [-3, -4], 2),  # a log that starts inside a block
        ("snr,site,mode\n-1,a,b\n-2,a,b\nt,snr\n2,-3\n3,-4\n", [-3, -4], 2),
        ("t,snr\n0,-1\n1,-\nt,snr\n2,-3\n", [-1, -3], 1),
        ("t,snr\n0,-1\n1,-2\nnoon,-5\nt,snr\n2,-3\n", [-1, -2, -3], 1),
        ("t snr\n0 -1\nuser 70 has connected\n1 -2\nt snr\n2 -3\n", [-1, -2, -3], 1),
        ("id snr rate\n46 -1 0\n4a -2 20k\n4a -3 20k\nid snr rate\n46 -4 0\n", [-1, -2, -3, -4], 0),
        ("snr | ber | n\n-1 | 0 | 5\n-2 | 0 | 5\n\nStopped with no error at 7 dB.\n", [-1, -2], 1),
        ("snr,ber,n\n-1,0,5\nStopped with no error at 7 dB.\n-2,0,5\n", [-1, -2], 1),
        ("| t | snr |\n|:---|---:|\n| 0 | -1 |\n| 1 | -2 |\n", [-1, -2], 0),
        ("run 1\ntime snr\n10:01 -1\nrun 2\ntime snr\n10:02 -3\n", [-1, -3], 0),
    ],
)
def test_a_value_that_is_not_read_is_counted(read, text, values, skipped):
    assert read(text) == (values, skipped)


def test_a_short_row_is_read_only_if_the_gap_is_to_the_right(read):
    text = "1 -21 AAA X1 30\n2 -18 BBB X2 23\n3 -25 CCC 23\n4 -12 AAA X1 30\n"
    assert read(text, column=2) == ([-21, -18, -25, -12], 0)
    with pytest.raises(InputError, match="line 3 has 4 cells"):
        read(text, column=5)


def test_two_directions_in_one_column_are_named(tmp_path):
    (tmp_path / "t.csv").write_text("DL/UL,SINR\nDL,10\nUL,-4\n")
    with pytest.warns(UserWarning, match="pooled.*where"):
        TraceChannel.from_file(tmp_path / "t.csv")
