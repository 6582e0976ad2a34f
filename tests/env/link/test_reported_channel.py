"""The tables that the three models build, and how users write them."""

import json
import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from clarq_env import (
    CLARQEnv,
    CLARQVectorEnv,
    InputError,
    ReportedChannel,
    Scenario,
    TooLargeError,
)
from clarq_env.internal.scenarios import scenario_from_data, scenario_to_data
from clarq_oracle import solve

TRACE = [-12.2, -9.6, -10.4, -14.9, -9.6, -8.0]
CHANNELS = {
    "noisy": ReportedChannel.noisy([-14, -12.5, -9], 1, step_db=2),
    "outdated": ReportedChannel.outdated(TRACE, 2),
    "rayleigh": ReportedChannel.rayleigh(-22, 50, 2e-3, step_db=3),
    "table": ReportedChannel([-12, -10], [-11, -11], [1, 3]),
}


def test_noisy_weights_keep_their_digits_in_both_tails():
    channel = ReportedChannel.noisy([-15, -10.2, -5], 0.5)
    for snr, report, weight in zip(
        channel.true_snr_db, channel.report_db, channel.weight, strict=True
    ):
        low, high = report - 0.5 - 99 * (report == -15), report + 0.5 + 99 * (report == -5)
        with mpmath.workdps(150):
            expected = (mpmath.ncdf(high, snr, 0.5) - mpmath.ncdf(low, snr, 0.5)) / 3
        assert weight == pytest.approx(float(expected), rel=1e-10, abs=0)


def test_a_weight_too_small_for_a_float_still_counts():
    best = solve(Scenario(channel=ReportedChannel.noisy([-30, 10], 0.8, step_db=10)))
    # The report of 10 dB comes from -30 dB once in Q(35 / 0.8) times, and that frame is lost.
    assert best.by_channel.log10_error[-1] == pytest.approx(stats.norm.logsf(43.75) / math.log(10))


def test_outdated_pairs_each_row_with_an_earlier_one():
    channel = CHANNELS["outdated"]
    assert channel.true_snr_db.tolist() == TRACE[2:]
    assert channel.report_db.tolist() == [-12, -10, -10, -15]
    assert ReportedChannel.outdated([5, -3.4, -1]).report_db.tolist() == [-1, -3]
    assert ReportedChannel.outdated([-12.72, 0], 0, step_db=0.1).report_db[0] == -12.7


@pytest.mark.parametrize("doppler_hz", [30, 100, 382.74, 600])
def test_rayleigh_weights_are_those_of_quadrature(doppler_hz):
    channel = ReportedChannel.rayleigh(3, doppler_hz, 1e-3)
    correlation = special.j0(2 * math.pi * doppler_hz * 1e-3)
    spread = (1 - correlation**2) / 2

    def power(snr_db):
        return 10 ** ((snr_db - 3) / 10)

    def density(earlier, now):
        law = stats.ncx2(2, correlation**2 * now / spread, scale=spread)
        return law.pdf(earlier) * np.exp(-now)

    for true_db, report_db in [(-20.125, -18), (-20.125, -3), (0.375, 1), (-5.125, 2), (6.125, 4)]:
        now = np.linspace(power(true_db - 0.125), power(true_db + 0.125), 41)
        earlier = np.linspace(power(report_db - 0.5), power(report_db + 0.5), 401)
        inner = integrate.simpson(density(earlier, now[:, None]), x=earlier)
        (weight,) = channel.weight[
            (channel.true_snr_db == true_db) & (channel.report_db == report_db)
        ]
        assert weight == pytest.approx(integrate.simpson(inner, x=now), rel=0.005, abs=0)
    assert channel.weight @ power(channel.true_snr_db) == pytest.approx(1, rel=1e-3)


def test_rayleigh_keeps_the_deep_fades_and_may_be_fresh():
    channel = ReportedChannel.rayleigh(40, 100, 0)
    assert channel.weight[channel.true_snr_db < -20].sum() == pytest.approx(1e-6, rel=1e-3)
    assert np.abs(channel.true_snr_db - channel.report_db).max() < 0.5


@pytest.mark.parametrize("model", CHANNELS)
def test_a_channel_survives_saving(model):
    scenario = Scenario(channel=CHANNELS[model])
    assert scenario_from_data(json.loads(json.dumps(scenario_to_data(scenario)))) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


@pytest.mark.parametrize(
    ("model", "keys", "flags"),
    [
        (
            "noisy",
            {"snr_db": [-14, -12.5, -9], "error_db": 1, "step_db": 2},
            "--snr-db -14,-12.5,-9 --error-db 1 --report-step-db 2",
        ),
        ("outdated", {"path": "trace.txt", "delay_rows": 2}, "--trace trace.txt --delay-rows 2"),
        (
            "rayleigh",
            {"mean_snr_db": -22, "doppler_hz": 50, "delay_seconds": 2e-3, "step_db": 3},
            "--mean-snr-db -22 --doppler-hz 50 --delay-seconds 2e-3 --report-step-db 3",
        ),
    ],
)
def test_files_and_flags(model, keys, flags, clarq, tmp_path):
    (tmp_path / "trace.txt").write_text("\n".join(map(str, TRACE)))
    (tmp_path / "link.json").write_text(json.dumps({"channel": {"kind": "reported", **keys}}))
    scenario = Scenario.from_file(tmp_path / "link.json")
    assert scenario.channel == CHANNELS[model]
    shown = clarq(f"solve --json {flags}").json
    assert shown["error"] == solve(scenario).error < shown["baselines"]["trusting"]["error"]


def test_flags_and_keys_change_only_what_they_name(clarq):
    changed = {"preset": "reported", "channel": {"error_db": 0, "snr_db": [-13.2]}}
    assert CLARQEnv(changed).scenario.channel == ReportedChannel([-13.2], [-13])
    shown = clarq("solve reported --snr-db -13,-12 --json").json
    assert shown["error"] == solve(Scenario(channel=ReportedChannel.noisy([-13, -12], 0.5))).error
    assert (
        "From the report at -13 dB: 1.95095e-06, with slots 966, 682, 426"
        in clarq("solve reported").out
    )
    assert "11 entries" in clarq("table reported").out
    clarq("solve mixed --error-db 1").refused("also needs --snr-db")
    clarq("solve reported --doppler-hz 5").refused("also needs --mean-snr-db")
    clarq("solve --error-db 1 --low-db 3").refused("does not go with")
    clarq("solve --report-step-db 2").refused("needs --error-db")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ReportedChannel([1, 2], [1]), "same length"),
        (lambda: ReportedChannel([1], [1], [-1]), "negative"),
        (lambda: ReportedChannel([1], [np.nan]), "finite"),
        (lambda: ReportedChannel.noisy([1], -1), "error_db must lie"),
        (lambda: ReportedChannel.noisy([1], 1, 0), "step_db must lie"),
        (lambda: ReportedChannel.outdated([1, 2], 2), "more rows"),
        (lambda: Scenario(channel=CHANNELS["table"], harq="paper"), "HARQ .* needs max_attempts"),
        (
            lambda: Scenario(channel=CHANNELS["table"], energy_budget=9),
            "budget .* needs max_attempts",
        ),
        (lambda: CLARQEnv("reported").reset(options={"report_db": 0}), "nearest report is -5"),
        (lambda: CLARQEnv("reported").reset(options={"snr_db": -5}), "report_db"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_sizes_are_refused_before_they_are_allocated():
    for build in (
        lambda: ReportedChannel.noisy([-100, 100], 1, 1e-6),
        lambda: ReportedChannel.rayleigh(0, 1, 1, 1e-5),
        lambda: ReportedChannel(np.linspace(0, 1, 20_000), np.zeros(20_000)),
        lambda: CLARQVectorEnv(1 << 20, Scenario(channel=ReportedChannel.rayleigh(0, 1, 1))),
    ):
        with pytest.raises(TooLargeError):
            build()
