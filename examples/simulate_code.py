"""Measure a real code, and print its errors in the form that `--code` reads.

    python examples/simulate_code.py > examples/scenarios/convolutional.csv

The code is the tail-biting convolutional code of LTE's control channels: constraint length 7 and
rate 1/3, with its 48 bits repeated to fill a slot of QPSK symbols. Viterbi's algorithm decodes
it, going three times round.
"""

import numpy as np

BITS, GENERATORS, TRIALS = 16, (0o133, 0o171, 0o165), 20_000
# A register holds the newest bit in its top place, and the six before it below.
SIGNS = np.array(
    [
        [1 - 2 * ((register & taps).bit_count() % 2) for taps in GENERATORS]
        for register in range(128)
    ],
    np.float32,
)


def error_rate(symbols: int, snr_db: float, rng: np.random.Generator) -> float:
    bits = rng.integers(2, size=(BITS, TRIALS))
    registers = sum(np.roll(bits, age, axis=0) << (6 - age) for age in range(7))
    copies = np.bincount(np.arange(2 * symbols) % (3 * BITS)).reshape(3, BITS).T[:, None]
    sent = SIGNS[registers] * copies * 10 ** (snr_db / 20)
    received = (sent + np.sqrt(copies) * rng.standard_normal(sent.shape)).astype(np.float32)

    metric, choices = np.zeros((64, TRIALS), np.float32), []
    for step in range(-BITS, 2 * BITS):
        both = np.tile(metric, (2, 1)) + SIGNS @ received[step % BITS].T
        choices.append(both[1::2] > both[::2])
        metric = np.maximum(both[::2], both[1::2])
    state, decoded = metric.argmax(axis=0), []
    for choice in reversed(choices):
        decoded.append(state >> 5)
        state = (2 * state + choice[state, np.arange(TRIALS)]) % 64
    return float((np.array(decoded[::-1][BITS : 2 * BITS]) != bits).any(axis=0).mean())


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    print(f"# {BITS} bits, {TRIALS} packets a row, from examples/simulate_code.py")
    print("symbols,snr_db,bler")
    for symbols in (300, 600, 1100, 2000):
        for per_bit_db in range(-1, 5):
            snr_db = round(per_bit_db + 10 * np.log10(BITS / symbols), 1)
            print(f"{symbols},{snr_db},{error_rate(symbols, snr_db, rng):g}")
