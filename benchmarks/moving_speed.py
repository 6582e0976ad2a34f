"""Channels that move: building a chain, and the live link on one."""

from collections.abc import Iterator

from measuring import Row, seconds
from rule_mixes import command

from clarq_env import MarkovChannel

LIVE = "live nr-loop --mean-snr-db -4 --antennas 2 --subbands 4 --doppler-hz 23"


def moving() -> Iterator[Row]:
    for subbands, target in ((8, "<= 10"), (63, "")):  # 63 takes the most sums
        took = seconds(lambda n=subbands: MarkovChannel.rayleigh(-4, 23, 2e-3, 0.25, 2, n))
        yield Row(f"a fading chain with {subbands} sub-bands: seconds", "", took, target)
    command("live --episodes 2 --frames 10")  # to compile
    took, megabytes = command(LIVE)
    yield Row("clarq live on a fading chain: seconds", LIVE, took, "<= 60")
    yield Row("clarq live on a fading chain: MB", "", megabytes, "<= 1000")
