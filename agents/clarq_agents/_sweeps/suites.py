"""The suites: comparisons on equal terms. One never changes; a change gets the next number."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Suite:
    name: str
    tasks: tuple[str, ...]
    """Presets."""
    steps: int
    """The budget of a run, for every agent."""
    seeds: int
    samples: int


SUITES = {
    "clarq-1": Suite(
        "clarq-1",
        tasks=("paper-a", "paper-b", "paper-apc", "mixed", "markov", "reported"),
        steps=200_000,
        seeds=5,
        samples=4096,
    ),
}
