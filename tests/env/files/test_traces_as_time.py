"""Files whose rows are not one link's, at even steps in time; and a trace's steady downlink."""

import json
import pickle
import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from clarq_env import ClarqWarning, InputError, Scenario, TraceChannel
from clarq_env._files.times import seconds_of
from clarq_env._link.channels.trace import order_notes
from clarq_env._scenarios.changes import changed_scenario
from clarq_env._scenarios.data import as_scenario, scenario_to_data

pytestmark = pytest.mark.filterwarnings("error")
CALM = (-5 + np.sin(np.arange(40) * np.pi / 20)).round(2).tolist()


@pytest.fixture
def written(tmp_path):
    def write(header, *columns):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=False))
        (tmp_path / "trace.csv").write_text("\n".join([header, *rows]).lstrip())
        return tmp_path / "trace.csv"

    return write


def notes(path, **options):
    return " ".join(order_notes(TraceChannel.from_file(path, **options)))


@pytest.mark.parametrize("name", ["gateway_id", "Reporter", "PCI", "CellID", "rx_sign", "sat"])
def test_the_column_that_changes_most_often_is_named(written, name):
    snrs = np.add(CALM, [0, -12] * 20)
    path = written(f"dev_addr,{name},snr", ["a"] * 30 + ["b"] * 10, ["roof", "mast"] * 20, snrs)
    with pytest.warns(ClarqWarning, match=f"2 values alternate.*--where '{name}=roof'") as caught:
        TraceChannel.from_file(path)
    assert "dev_addr" not in str(caught[0].message)
    with pytest.warns(ClarqWarning, match="'dev_addr' holds a, b. To keep"):
        assert len(TraceChannel.from_file(path, where={name: "roof"}).snr_up_db) == 20


def test_json_and_arrays_are_looked_at_too(tmp_path):
    heard = [[{"eui": "a", "snr": snr}, {"eui": "b", "snr": snr - 9}] for snr in CALM]
    lines = (json.dumps({"time": -at, "rx": each}) for at, each in enumerate(heard))
    (tmp_path / "t.json").write_text("\n".join(lines))
    with pytest.warns(ClarqWarning, match="'rx.eui' holds a, b"):
        assert re.search("stands 2 times.*runs backward", notes(tmp_path / "t.json"))
    np.save(tmp_path / "t.npy", np.array([np.arange(40) // 4, CALM]).T)
    assert "each time stands 4 times" in notes(tmp_path / "t.npy", column=2)


def test_a_clean_trace_gets_no_note(written):
    jitter = np.random.default_rng(0).uniform(0, 0.5, 40)
    path = written(
        "time,air_time,packet_id,harq_id,CellID,snr",
        *(np.arange(40) + jitter, jitter.round(1), range(40), [0, 1, 2, 3] * 10),
        *([7] * 15 + [8] * 15 + [7] * 10, CALM),
    )
    assert notes(path) == ""
    assert notes(written("", [1, 2, 2, 1] * 10, CALM), column=2) == ""


def test_repeated_times_with_no_header(written):
    path = written("", np.arange(39) // 3 / 1000, [1, 2, 3] * 13, CALM)
    assert re.search(r"each time stands 3 times.*where=\{2: '1'\}", notes(path, column=3))
    assert notes(path, column=3, where={2: "1"}) == ""


FORMS = [
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y.%m.%d_%H.%M.%S",
    "%Y%m%d%H%M%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%y %I:%M:%S %p",
    "%d-%b-%Y %H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "[%Y-%m-%d %H:%M:%S]",
    "%H:%M:%S",
    "%H:%M:%S.%f",
    "%H.%M.%S",
]


@pytest.mark.parametrize("form", FORMS)
def test_times_are_read_past_midnight(form):
    start = datetime(2024, 3, 4, 23, 59, 40)
    cells = [(start + timedelta(seconds=7 * at)).strftime(form) for at in range(20)]
    assert np.diff(seconds_of(["", *cells, "-"])).tolist() == [7] * 19


def test_dates_alone_and_text_that_is_no_time(written):
    assert np.diff(seconds_of(["2024-02-28", "2024-03-01"])).tolist() == [2 * 86_400]
    assert notes(written("time,snr", ["noon", "dusk"] * 20, CALM)) == ""


def test_time_that_runs_backward_and_leaves_a_gap(written):
    days, clock = (
        ["2024-05-09"] * 20 + ["2024-05-02"] * 20,
        [f"08:00:{59 - at}" for at in range(40)],
    )
    joined = map(" ".join, zip(days, clock, strict=True))
    for columns in (("Timestamp,SNR", joined, CALM), ("Date,Time,SNR", days, clock, CALM)):
        assert re.search("backward at 39 of 39 .* is 7 days", notes(written(*columns)))


def test_the_notes_follow_the_trace_and_reach_an_outdated_report(written):
    path = written("t,snr", range(40, 0, -1), CALM)
    scenario = changed_scenario("live", {"trace": path})
    moved = pickle.loads(pickle.dumps(changed_scenario(scenario, {"offset_db": 3})))
    assert "runs backward" in order_notes(moved.channel)[0]
    for make in (
        lambda: changed_scenario("live", {"trace": path, "delay_rows": 1}),
        lambda: changed_scenario(scenario, {"delay_rows": 1}),
        lambda: as_scenario({"channel": {"kind": "reported", "path": str(path)}}),
    ):
        with pytest.warns(ClarqWarning, match="runs backward"):
            make()


def test_the_wrap_and_the_way_round_it(written):
    rising = np.arange(-10, 4.1, 0.25)
    path = written("snr", rising)
    assert re.search("fall of 14 dB, which was never measured.*--wrap-step-db 0.5", notes(path))
    assert "fall of 14 dB" in order_notes(TraceChannel(0 * rising, rising))[0]
    plain = Scenario(channel=TraceChannel(rising))
    for scenario, flags in ((plain, {}), ("live", {"trace": path})):
        channel = changed_scenario(scenario, flags | {"wrap_step_db": "0.5"}).channel
        assert channel.snr_up_db.tolist() == [*rising, *np.arange(3.5, -10, -0.5)]
        assert order_notes(channel) == []
    assert order_notes(TraceChannel([-10, 4, -11, 4])) == order_notes(TraceChannel([1])) == []


def test_a_steady_downlink(written, tmp_path):
    path, expected = written("snr,dl", [-3, -1], [-2, -2]), TraceChannel([-7, -5], [-8, -8])
    assert TraceChannel([-7, -5], -8) == expected
    assert TraceChannel.from_file(path, offset_db=-4, snr_down_db=-8) == expected
    flags = {"offset_db": "-4", "snr_down_db": "-8"}
    scenario = changed_scenario("live", flags | {"trace": path})
    assert scenario.channel == as_scenario(scenario_to_data(scenario)).channel == expected
    table = {"kind": "trace", "path": str(path)}
    assert (
        changed_scenario({"channel": table | {"snr_down_db": -8}}, {"offset_db": -4}).channel
        == expected
    )
    for more in ({}, {"column": "snr"}):
        assert (
            changed_scenario({"channel": table | {"down_column": "dl"}}, flags | more).channel
            == expected
        )
    with pytest.raises(InputError, match="both give the downlink"):
        changed_scenario("live", flags | {"trace": path, "down_column": "dl"})
    with pytest.raises(InputError, match="takes one number"):
        changed_scenario("live", {"trace": path, "snr_down_db": "-8,5"})
