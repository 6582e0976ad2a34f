"""Usage: python .ci/lowest.py [PIN ...]

Prints pip constraints that hold every requirement of pyproject.toml to its lower bound. A PIN,
such as gymnasium==1.2.0, takes the place of that package's bound.
"""

import sys
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

TOOLS = ("dev", "docs", "test")  # extras that no user's program runs on


def lowest(project: dict, pins: list[str]) -> list[str]:
    texts = list(project["dependencies"])
    for extra, requirements in project["optional-dependencies"].items():
        if extra not in TOOLS:
            texts += requirements
    pinned = {canonicalize_name(Requirement(pin).name) for pin in pins}
    constraints = []
    for requirement in map(Requirement, texts):
        bounds = [each.version for each in requirement.specifier if each.operator == ">="]
        if not bounds:
            sys.exit(f"{requirement.name} has no lower bound. Give it one in pyproject.toml.")
        if canonicalize_name(requirement.name) not in pinned:
            constraints.append(f"{requirement.name}=={bounds[0]}")
    return constraints + pins


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print("\n".join(lowest(tomllib.loads(text)["project"], sys.argv[1:])))
