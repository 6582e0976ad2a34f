"""The fixed sample, against quadrature, closed forms and whole traces."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import special, stats

from clarq_env import Channel, CLARQEnv, RayleighChannel, Scenario, TraceChannel, UniformChannel
from clarq_env._link.channels.channel import starts_of
from clarq_oracle import evaluate, evaluate_baseline, solve, solve_many

SHORT = Scenario(blocklength=200, payload_bits=8)


class Own(Channel):
    """Mutable and unhashable."""

    __hash__ = None

    def __init__(self, dimensions, function):
        self.dimensions, self.function = dimensions, function

    def snr_db(self, uniform):
        return self.function(uniform)


def db(gain):
    return 10 * np.log10(gain)


def exponential(uniform):
    return -np.log1p(-uniform)


def nakagami_cdf(mean_db, m):
    return lambda snr_db: special.gammainc(m, m * 10 ** ((snr_db - mean_db) / 10))


def close(value, share):
    return pytest.approx(value, rel=share, abs=0)


@pytest.mark.parametrize(
    ("mean_db", "shadowing_db", "error"), [(40, 0, 1.341e-6), (30, 8, 7.31e-5)]
)
def test_the_mean_under_rayleigh_fading_is_that_of_quadrature(mean_db, shadowing_db, error):
    assert solve(Scenario(channel=RayleighChannel(mean_db, shadowing_db))).error == close(
        error, 0.02
    )


@pytest.mark.parametrize("changes", [{}, {"power_levels": (4,)}, {"harq": "incremental"}])
def test_a_users_asymmetric_nakagami_channel_against_quadrature(changes):
    scenario = replace(SHORT, **changes)
    channel = Own(2, lambda u: np.add([22, 25], db(stats.gamma.isf(u, 2, scale=0.5))).T)
    # Fades are so rare that two never meet, and the other direction is at its own quantiles.
    edges = np.arange(-20, 2, 0.02)
    others = db(stats.gamma.ppf((np.arange(len(edges) - 1) * 0.618034 + 0.5) % 1, 2, scale=0.5))
    fades, expected = edges[1:] - 0.01, 0
    for mean_db, pair in ((22, (fades, 25 + others)), (25, (22 + others, fades))):
        errors = [each.error for each in solve_many(scenario, *pair)]
        chance = nakagami_cdf(mean_db, 2)(edges)
        expected += chance[0] + np.diff(chance) @ errors
    assert solve(replace(scenario, channel=channel)).error == close(expected, 0.02)


@pytest.mark.parametrize(
    ("dimensions", "gain", "cdf"),
    [
        (1, lambda u: exponential(u[:, 0]), nakagami_cdf(0, 1)),
        (3, lambda u: -np.log(u[:, 2]), nakagami_cdf(0, 1)),
        (24, lambda u: exponential(u[:, 17]), nakagami_cdf(0, 1)),
        (4, lambda u: 4 * exponential(u).min(axis=1), nakagami_cdf(0, 1)),
        (2, lambda u: exponential(u).mean(axis=1), nakagami_cdf(0, 2)),
        (2, lambda u: (special.ndtri(u) ** 2).mean(axis=1), nakagami_cdf(0, 1)),
    ],
    ids=["lower end", "upper end", "many", "any of four", "two at once", "inside"],
)
def test_fades_are_found_wherever_they_lie(dimensions, gain, cdf):
    # The uplink is the weaker nearly always, which must not hide the downlink's fades.
    starts = starts_of(Own(dimensions, lambda u: (np.full(len(u), -12.0), 30 + db(gain(u)))), 4096)
    for snr_db in (-45, -31, -17, -5, 0):
        share = starts.weight[starts.snr_down_db < 30 + snr_db].sum()
        assert share == close(cdf(snr_db), 0.03)


@pytest.mark.parametrize("samples", [256, 4096])
@pytest.mark.parametrize("direction", [0, 1])
def test_three_deep_fades_in_a_million_rows(direction, samples):
    rows = np.random.default_rng(0).normal(20, 2, (2, 1_000_000)).round(2)
    rows[direction, [5, 500_000, 999_999]] = -30, -35, -40
    assert solve(replace(SHORT, channel=TraceChannel(*rows)), samples=samples).error == close(
        3e-6, 1e-6
    )


def test_scores_on_a_sampled_trace_are_those_on_all_of_it():
    rows = 2 + db(np.random.default_rng(1).exponential(size=(2, 12_000)))
    scenario = replace(SHORT, channel=TraceChannel(*rows))
    sample, whole = (evaluate([60, 50], scenario, samples=n) for n in (2048, 12_000))
    assert (sample.samples, whole.samples) == (2048, None)
    for name in ("error", "ratio", "mean_energy", "geometric_ratio"):
        assert getattr(sample, name) == close(getattr(whole, name), 0.03), name
    # These ratios span nine orders of magnitude, so a quantile is judged by its rank.
    for ratio, share in ((sample.median_ratio, 0.5), (sample.p95_ratio, 0.95)):
        assert (whole.channel_ratios <= ratio).mean() == pytest.approx(share, abs=0.01)


def test_playing_weighs_the_channels_as_calculation_does():
    env = CLARQEnv(replace(SHORT, channel=RayleighChannel(30)))
    played, calculated = (
        evaluate(lambda observation: 60, env, samples=256, play=play) for play in (True, False)
    )
    assert played.error == close(calculated.error, 1e-9)
    assert played.error < 1e-3 < (played.by_channel.log10_error == 0).mean()


def test_discrete_values_keep_their_chances_however_rare():
    def snr_db(uniform):
        level = np.array([-9.0, 5.0, -30.0])[np.digitize(uniform[:, 0], [0.25, 1 - 1e-9])]
        return level, level

    starts = starts_of(Own(1, snr_db), 16)
    assert starts.snr_up_db.tolist() == [-30, -9, 5]
    assert starts.weight[0] == close(1e-9, 0.005)
    assert starts.weight[1] == close(0.25, 1e-6)


def test_a_sample_of_any_size_is_a_distribution_over_real_rows():
    rows = np.random.default_rng(2).normal(0, 6, (2, 3000)).round(1)
    rows[:, :1500] = 3.0
    pairs, trace = set(zip(*rows, strict=True)), TraceChannel(*rows)
    for samples in (*range(1, 80), 1000, len(pairs) - 1):
        starts = starts_of(trace, samples)
        assert 0.7 * samples <= len(starts.weight) <= samples
        assert starts.weight.min() > 0
        assert starts.weight.sum() == close(1, 1e-12)
        assert set(zip(starts.snr_up_db, starts.snr_down_db, strict=True)) <= pairs
    assert starts_of(RayleighChannel(0), 1).weight.tolist() == [1]


def test_a_channel_that_changes_is_sampled_anew():
    @dataclass(frozen=True)
    class Shifted(RayleighChannel):
        def snr_db(self, uniform):
            return [each + shift_db for each in super().snr_db(uniform)]

    scenario, errors = replace(SHORT, channel=Shifted(20)), []
    for shift_db in (0, 10):  # noqa: B007
        errors.append(solve(scenario, samples=512).error)
    assert errors[0] / errors[1] == close(10, 0.15)


def test_the_sample_is_the_same_each_time_and_a_result_cannot_spoil_it():
    scenario = replace(SHORT, channel=RayleighChannel(7, 2))
    first = solve(scenario, samples=64)
    first.by_channel.weight[:] = 0
    assert solve(scenario, samples=64) == first
    assert solve(replace(SHORT, channel=Own(4, scenario.channel.snr_db)), samples=64) == first


def test_a_uniform_channel_is_an_even_grid():
    starts = starts_of(UniformChannel(-15, -10), 5)
    assert starts.snr_up_db.tolist() == [-14.5, -13.5, -12.5, -11.5, -10.5]
    assert starts.weight.tolist() == [0.2] * 5


def test_a_hopeless_channel_has_an_error_of_exactly_one():
    for count in range(2, 60):
        scenario = replace(SHORT, channel=TraceChannel(np.linspace(-60, -50, count)))
        assert solve(scenario).error == evaluate_baseline("naive", scenario).error == 1
