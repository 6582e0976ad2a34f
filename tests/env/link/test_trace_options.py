"""What a trace's numbers mean: the options that say so, and the signs of a misreading."""

import json
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clarq_env import CLARQEnv, InputError, Scenario, TraceChannel

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:.*(rows and skipped|as the name of column|was taken for data|has one row)"
)
USERS = "% time\tUE\tsinr\n0\t7\t0.1\n0\t9\t1000\n1\t7\t1\n1\t9\t200\n2\t7\t10\n2\t9\t80\n"
CELLS = "Cell Name,state,snr\nNorth-1,UP,-3\nnorth-1,UP,-4\nNorth-1,UP,No Sync\nNorth-1,up,-5\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "trace.txt"

    def run(text, **options):
        path.write_bytes(text.encode())
        return TraceChannel.from_file(path, **options).snr_up_db.tolist()

    return run


@pytest.mark.parametrize("name", ["sinrLinear", "SNR (linear)", "snr_lin", "linear_snr"])
def test_a_name_gives_the_unit(read, name):
    assert read(f"% t\t{name}\n0\t0.01\n1\t100\n") == [-20, 20]


def test_unmarked_linear_values_need_a_unit(read):
    with pytest.raises(InputError, match='unit="linear"'):
        read(USERS)
    with pytest.warns(UserWarning, match="look linear"):
        read(USERS, where={"ue": 7})
    with pytest.warns(UserWarning, match="several users.*--where 'UE=7'"):
        assert len(read(USERS, unit="linear")) == 6
    assert read(USERS, unit="Linear", where={"ue": 7}, offset_db=1) == [-9, 1, 11]
    assert read(USERS, unit="db", where={"ue": 7}) == [0.1, 1, 10]


def test_glitches_among_usual_values_are_only_skipped(read):
    with pytest.warns(UserWarning, match="look linear"):
        assert read("snr\n12\n20\n150\n15\n200\n11\n") == [12, 20, 15, 11]
    assert read("snr\n12\n20\n127\n15\n255\n11\n") == [12, 20, 15, 11]


def test_a_linear_zero_is_reported(read):
    with pytest.warns(UserWarning, match="1 row .* exactly 0.*outage"):
        assert read("snr\n0\n10\n", unit="linear") == [10]


def test_zero_for_an_idle_link(read):
    text = "ms,pusch_snr\n" + "".join(f"{n},{0 if n % 4 else 21 + n / 8}\n" for n in range(16))
    with pytest.warns(UserWarning, match=r"12 rows .* exactly 0, far from the rest.*missing=\[0\]"):
        assert len(read(text)) == 16
    assert read(text, missing=[0]) == [21, 21.5, 22, 22.5]
    assert read(text, missing=0, offset_db=-21) == [0, 0.5, 1, 1.5]


def test_zero_among_coarse_levels_is_a_measurement(read):
    assert read("snr\n" + "0\n0\n7\n19\n21\n22\n" * 5).count(0) == 10


def test_received_power(read):
    text = "t,RSRP\n0,-88\n1,-95\n2,-104\n"
    with pytest.warns(UserWarning, match="received power.*offset_db"):
        read(text, column="rsrp")
    assert read(text, column="rsrp", offset_db=98) == [10, 3, -6]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0.1,UL,-8.5\n0.2,UL,3\n", {"column": 3}),
        ("0.1 2 -8.5\n0.2 1 7\n0.3 2 3\n", {"column": "3", "where": {2: 2}}),
        ("t;level\n0;-8,5\n1;3\n", {"column": 2}),
        ("Drive 1\n868\n-8.5\n3\n", {"column": "868"}),
        ("2,site\n-8.5,4\n3,4\n", {"column": "2"}),
        ("2024\n2,site\n-8.5,4\n3,4\n", {"column": "2"}),
        ("0.1,2,5\n0.2,-8.5,5\n0.3,3,2\n", {"column": "2", "missing": [2]}),
        ("-8.5,3\n", {}),
        ("snr: -8.5 nan 3\n", {}),
        ("sep=;\nRoof antenna;;\n;;\n-8,5;-;-;-;-;3\n;;\n", {}),
        ("\tt\tSNR\tlost\nDL\t0.5\t-8.5\t \t0\nUL\t1.5\t3 \t1\n", {}),
        ("\tcell id\tSNR\tlost\nDL\t5\t-8.5\t \t0\nUL\t5\t3 \t1\n", {}),
        ("# SNR_linear was converted\n-8.5 dB\n3\n", {}),
        ("# SNR_linear was converted\n# t u snr\n0 1 -8.5\n1 1 3\n", {}),
        ("t,snr\n#DIV/0!,-8.5\n1,#VALUE!\n2,3\n", {}),
        ("ue,snr\n1,-8.5\n2,9\n1.0,3\n", {"where": {"UE": "1"}}),
        ("id,snr\n007,-8.5\n7,9\n007,3\n", {"where": {"id": "007"}}),
        (f"id,snr\n{2**60},-8.5\n{2**60 + 1},9\n{2**60},3\n", {"where": {"id": 2**60}}),
        (
            unicodedata.normalize("NFD", "région,snr\nKöln,-8.5\nKoln,9\nKöln,3\n"),
            {"where": {"région": "Köln"}},
        ),
    ],
)
def test_layouts_of_simulators_and_loggers(read, text, options):
    assert read(text, **options) == [-8.5, 3]


@pytest.mark.parametrize("first", ["about 1,a,-2,0", '1,"a\nb",-2,0'])
def test_a_first_row_is_not_dropped_in_silence(read, first):
    with pytest.warns(UserWarning, match="line 1 .* not read"):
        read(f"{first}\n2,a,-3,0\n3,a,-4,0\n", column=3)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("0.1,UL,-8\n0.2,UL,3\n", {}, "line 1 is '0.1,UL,-8'.*number.*3: '-8'"),
        ("0.1,UL,-8\n0.2,UL,3\n", {"column": 4}, "no column 4.* 1 to 3"),
        ("t,snr\n0,1\n", {"column": 0}, "counted from 1"),
        ("t,snr\n0,1\n", {"column": True}, "name, or its number"),
        ("t,snr\n0,1\n", {"unit": "watt"}, "db, linear"),
        ("t,snr\n0,-1\n", {"unit": "linear"}, "cannot be negative"),
        ("t,snr\n0,1\n", {"where": "t=0"}, "where must map"),
        ("t,snr\n0,1\n", {"where": {"ue": 1}}, "no column is called 'ue'"),
        ("ue,snr\n4,1\n5,1\n", {"where": {"ue": 1}}, "no row has ue = 1.*'4', '5'"),
        ("t,snr\n0,1\n", {"missing": [[0]]}, "numbers or text"),
        ("t,snr\n0,1\n1,idle\n", {}, "line 3 holds 'idle'.*missing"),
        ("1,2,3,4,5,6,oops,8\n", {}, "cell 7 holds 'oops'"),
        ("t,u,snr\n0,1,-2\n1,7,1,-3\n2,1,-4\n", {}, "line 3 has 4 cells"),
    ],
)
def test_what_cannot_be_done_is_refused(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


@given(
    rows=st.lists(st.tuples(st.integers(1, 3), st.sampled_from([0, 0.5, 2, 40, 900])), max_size=12),
    users=st.sets(st.integers(1, 3), min_size=1),
    separator=st.sampled_from(",;\t |"),
    header=st.booleans(),
)
def test_the_options_together_select_what_a_plain_loop_does(read, rows, users, separator, header):
    rows = [*rows, (min(users), 4)]
    lines = [("t", "ue", "x")] * header + [(t + 0.5, *row) for t, row in enumerate(rows)]
    text = "".join(separator.join(map(str, line)) + "\n" for line in lines)
    expected = [10 * np.log10(value) for user, value in rows if user in users and value]
    assert read(text, column=3, unit="linear", missing=[0], where={2: users}) == expected


def test_text_in_a_scenario_keeps_its_letter_case(tmp_path):
    (tmp_path / "t.csv").write_text(CELLS)
    channel = {"kind": "trace", "path": str(tmp_path / "t.csv"), "column": 3, "Unit": "dB"}
    channel |= {"missing": ["No Sync"], "Where": {"Cell Name": "North-1", "state": "UP"}}
    (tmp_path / "s.json").write_text(json.dumps({"channel": channel}))
    (tmp_path / "s.toml").write_text(
        '[channel]\nkind = "trace"\npath = "t.csv"\nmissing = ["No Sync", 0]\n'
        'where = { "Cell Name" = "North-1", 2 = "UP" }\n'
    )
    for scenario in (
        Scenario.from_file(tmp_path / "s.json"),
        Scenario.from_file(tmp_path / "s.toml"),
        CLARQEnv(scenario={"channel": channel}).scenario,
    ):
        assert scenario.channel == TraceChannel([-3])
