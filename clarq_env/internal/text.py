"""Numbers and users' text, as tables and reports show them."""

import math
import re
from collections.abc import Sequence

LOG10_NEVER = -1e200  # only a code that says so has an error below this


def error_text(log10_error: float, digits: int = 6) -> str:
    """From the logarithm, so that 8.1e-2897 can be written too."""
    if log10_error < LOG10_NEVER:
        return "0"
    exponent = math.floor(log10_error)
    mantissa, carry = f"{10 ** (log10_error - exponent):.{digits - 1}e}".split("e")
    exponent += int(carry)
    return "1" if exponent == 0 and float(mantissa) == 1 else f"{mantissa}e{exponent:+03d}"


def ratio_text(ratio: float) -> str:
    return f"{ratio:.4f}" if 0.1 <= ratio < 10 else f"{ratio:.3g}"


def share_text(share: float) -> str:
    """A percentage, unless that would hide a rare event."""
    return f"{share:.2e}" if 0 < share < 1e-3 else f"{share:.2%}"


def printable(text: str, encoding: str | None = "utf-8") -> str:
    """With control characters, and those that `encoding` lacks, written as escapes."""
    text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    return text.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    text = re.sub(r"([\\`*\[\]|#~$!]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    # At the start of a paragraph, these would open a list or a block of code.
    return re.sub(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+](?= |-|$))", r"\1\\\2", text.lstrip(" "))


def markdown_table(rows: Sequence[dict[str, str]]) -> str:
    headings = list({name: None for row in rows for name in row})
    texts = [headings, *([row.get(name, "") for name in headings] for row in rows)]
    lines = [list(map(markdown_text, line)) for line in texts]
    lines.insert(1, ["---"] * len(headings))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
