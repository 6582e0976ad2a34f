"""The live link's scores, as a report words them."""

from clarq_agents._problems.problem import Data
from clarq_env.internal.text import ratio_text
from clarq_oracle import LiveScore

INTRODUCTION = """\
This is the live link, whose SNR is hidden. A ratio is a policy's cost over that of the optimum that
is told each frame's SNRs. Each frame's cost is exact, and the 256 episodes are a sample, the same
for every policy. A learning curve is on 32 other episodes, but for its last point."""
BASELINES_TOLD = (
    "delayed is told the channel's state in the last frame, and blind is the best fixed schedule. "
    "They, planner and filter know the code and the channel's law. olla knows the code and the "
    "range of SNRs, which an agent may know too."
)
REWARDS_TELL = {
    "sampled": "Under the sampled reward an agent sees only what a device would: its outcomes.",
    "expected": (
        "The expected reward is worked out from the channel's law. It shows nothing of the SNR "
        "that the outcomes do not, but no device could have it."
    ),
    "nines": "The nines reward is worked out from the hidden SNR. No device could have it.",
}


def row(policy: str, score: LiveScore) -> dict[str, str]:
    return {"policy": policy, **link_cells(score, {})} | {
        "geometric": ratio_text(score.geometric_ratio),
        "error": f"{score.error:.2e}",
        "energy": f"{score.mean_energy:.1f}",
    }


def link_cells(score: LiveScore, baselines: Data) -> dict[str, str]:
    interval = f"{ratio_text(score.low)} to {ratio_text(score.high)}"
    others = {name: ratio_text(each.ratio) for name, each in baselines.items()}
    return {"ratio": ratio_text(score.ratio), "95% over episodes": interval, **others}


def score_notes(scores: list[tuple[str, LiveScore]], reward: str) -> list[str]:
    said: dict[str, dict[str, None]] = {}
    for policy, score in scores:
        for note in score.notes:
            said.setdefault(note, {})[policy] = None
    own = (f"{', '.join(policies)}: {note}" for note, policies in said.items())
    return [BASELINES_TOLD, REWARDS_TELL[reward], *own]
