"""Turn docs/, which is written to be read in the repository, into the site's pages in build/docs.

It adds a page for each linked example and for each package, and typesets equations as MathML, which
browsers show without a script. It fails if a public name has no docstring.
"""

import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import griffe
from latex2mathml.converter import convert

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "build" / "docs"
PACKAGES = ("clarq_env", "clarq_oracle", "clarq_agents")


def linked_page(link: re.Match[str]) -> str:
    """For a link out of docs/, the page that shows its file."""
    path = Path(link[1])
    if path.name == "__init__.py":
        return f"]({path.parent.name}.md)"
    page = f"{'-'.join(path.parts)}.md"
    text = (ROOT / path).read_text("utf-8")
    (PAGES / page).write_text(f"# {path.as_posix()}\n\n```{path.suffix[1:]}\n{text}```\n", "utf-8")
    return f"]({page})"


def typeset(block: re.Match[str]) -> str:
    return (
        f'<div style="overflow-x: auto; padding: 0.3em">{convert(block[1], display="block")}</div>'
    )


def undocumented(thing: griffe.Object | griffe.Alias) -> Iterator[str]:
    if not thing.docstring:
        yield thing.path
    for name, member in thing.members.items():
        is_method = member.is_function or "property" in member.labels
        if is_method and not name.startswith("_") and not member.docstring:
            yield member.path


def main() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES)
    for page in list(PAGES.glob("*.md")):
        text = re.sub(r"\]\(\.\./([^)]+)\)", linked_page, page.read_text("utf-8"))
        page.write_text(re.sub(r"(?ms)^```math\n(.*?)\n```", typeset, text), "utf-8")
    missing: list[str] = []
    for name in PACKAGES:
        package = griffe.load(name, search_paths=[ROOT, ROOT / "oracle", ROOT / "agents"])
        public = sorted(map(str, package.exports), key=str.lower)
        missing += (path for each in public for path in undocumented(package[each]))
        entries = "".join(f"\n::: {name}.{each}\n" for each in public)
        (PAGES / f"{name}.md").write_text(
            f"# {name}\n\n{package.docstring.value}\n{entries}", "utf-8"
        )
    if missing:
        sys.exit(f"These public names need a docstring: {', '.join(missing)}")


if __name__ == "__main__":
    main()
