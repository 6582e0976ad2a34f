"""Changing a scenario by keywords, as flags and `benchmark` do."""

from dataclasses import fields

import numpy as np
import pytest

from clarq_env import (
    ClarqWarning,
    FixedChannel,
    InputError,
    ReportedChannel,
    Scenario,
    TraceChannel,
)
from clarq_env.internal.scenarios import KEYWORDS, changed_scenario, named_scenarios


def test_every_field_has_a_keyword():
    assert {field.name for field in fields(Scenario)} - {"channel"} <= set(KEYWORDS)


@pytest.mark.parametrize("levels", ["1, 2", [1, 2], np.array([1, 2])])
def test_text_and_values_mean_the_same(levels):
    keywords = {"power_levels": levels, "harq": " None", "snr_db": "\u221212.5", "max_nines": None}
    expected = Scenario(power_levels=(1, 2), channel=FixedChannel(-12.5))
    assert changed_scenario("paper-a", keywords) == expected


@pytest.mark.parametrize("none", [None, "None"])
def test_a_budget_can_be_lifted(none):
    assert changed_scenario("paper-apc", {"energy_budget": none}).energy_budget is None


@pytest.mark.parametrize("where", ["ue=2", {"ue": 2}, {"ue": [2, 3]}])
def test_a_trace_names_its_scenario(tmp_path, where):
    (tmp_path / "t.csv").write_text("ue,snr\n1,-3\n2,-4\n2,idle\n2,-5\n")
    keywords = {"trace": str(tmp_path / "t.csv"), "where": where, "missing": "idle"}
    with pytest.warns(UserWarning, match="skipped 1"):
        named = named_scenarios({}, keywords, in_suite=False)
    assert named == {"paper-a on t.csv": Scenario(channel=TraceChannel([-4, -5]))}


def test_an_unknown_keyword_is_refused():
    with pytest.raises(InputError, match="blocklength"):
        changed_scenario("paper-a", {"block_length": 100})


def test_noise_on_a_single_report_is_said_to_have_no_effect():
    with pytest.warns(ClarqWarning, match="error_db has no effect.* -14,-13,-12"):
        changed_scenario("paper-a", {"error_db": 1})


def test_a_report_of_fading_takes_the_scenarios_mean_and_says_what_it_leaves_out():
    with pytest.warns(ClarqWarning, match="shadowing_db=3, which is left out"):
        scenario = changed_scenario("rayleigh", {"doppler_hz": 30, "delay_seconds": 1e-3})
    assert scenario.channel == ReportedChannel.rayleigh(0, 30, 1e-3)


@pytest.mark.parametrize(
    ("channel", "keywords"),
    [
        (None, {"snr_db": "-30,0", "transition": "0.2,0.8;0.01,0.99"}),
        (None, {"snr_db": -5, "snr_down_db": -3}),
        (ReportedChannel.outdated([-3, -4, -5], 1), {"snr_db": "-3,0", "transition": "0,1;1,0"}),
        (
            ReportedChannel.outdated([-3, -4, -5], 1),
            {"trace": "t.csv", "column": 1, "down_column": 2},
        ),
        (ReportedChannel.rayleigh(0, 30, 1e-3), {"mean_snr_db": 5, "shadowing_db": 3}),
    ],
)
def test_flags_of_another_kind_replace_a_reported_channel(channel, keywords, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("up,down\n-3,-4\n-5,-6\n")
    old = Scenario(channel=channel) if channel else "nr-factory"
    assert changed_scenario(old, keywords).channel == changed_scenario("paper-a", keywords).channel


def test_flags_read_a_scenario_files_trace_again_and_keep_its_other_settings(tmp_path):
    (tmp_path / "t.csv").write_text("site,ue,a,b\nx,1,-23,-20\nx,2,-22,-21\ny,2,-25,-24\n")
    (tmp_path / "t.toml").write_text(
        '[channel]\nkind = "trace"\npath = "t.csv"\ncolumn = "a"\noffset_db = 10\n'
        'where = {site = "x", ue = 1}'
    )

    def snrs(**flags):
        return changed_scenario(tmp_path / "t.toml", flags).channel.snr_up_db.tolist()

    assert snrs(column="b") == [-10]
    assert snrs(column="b", offset_db=1) == [-9]
    assert snrs(where="UE=2") == [-12]
