"""Every single rule and pair of rules, as whole commands, against the preset alone."""

import itertools
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

from measuring import Row, in_turn

RULES = (
    "--missed-nack 1e-4",
    "--max-attempts 4",
    "--uplink-slots 50:2400:50",
    "--harq chase",
    "--harq incremental",
    "--max-attempt-error 1",
)
MIXES = [*RULES, *(" ".join(pair) for pair in itertools.combinations(RULES, 2))]
MIXES = [mix for mix in MIXES if mix.count("--harq") < 2]
_COMMAND = """
import atexit, re
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
from clarq_cli._main import main
main()
"""


def command(line: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a `clarq` command. Linux only."""
    began, arguments = time.perf_counter(), [sys.executable, "-c", _COMMAND, *line.split()]
    printed = subprocess.check_output(arguments, stderr=subprocess.DEVNULL)
    return time.perf_counter() - began, int(printed.split()[-1]) / 1024


def mixes() -> Iterator[Row]:
    for rule in ("", *RULES):  # to compile
        command(f"solve rayleigh --samples 64 {rule}")
    for preset in ("paper-a", "mixed", "rayleigh"):
        measured = {mix: command(f"solve {preset} {mix}") for mix in MIXES}
        slowest = max(measured, key=measured.__getitem__)
        both = (partial(command, f"solve {preset} {mix}") for mix in (slowest, ""))
        wait, peer = in_turn(*both, rounds=3)
        what = f"the slowest of {len(MIXES)} mixes on {preset}"
        detail = f"{slowest}: {wait:.1f} s, against {peer:.1f} s"
        yield Row(f"{what}: time over the preset's", detail, wait / peer, "<= 4")
        yield Row(
            "the largest: megabytes", "", max(used for _, used in measured.values()), "<= 1000"
        )
    start = "allocate --blocklength 5000 --snr-db -13,-11,-9 --closed-loop --harq chase"
    wait, used = command(start)
    yield Row("allocate under Chase combining: seconds", f"{used:.0f} MB", wait)
