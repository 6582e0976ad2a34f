"""What coding simulators call their columns."""

import re
from collections.abc import Sequence

from clarq_env._files.tables import Wanted

_LENGTHS = ("symbols", "n", "blocklength", "block length", "block_length", "length")
_CHANNEL_USES = ("channel uses", "channel_uses")
_SNRS = ("SNR", "SINR", "EsN0", "Es/N0", "Es_N0", "EsNo", "Es/No")
_ERRORS = ("error", "BLER", "FER", "PER", "error rate", "error_rate")
_QUALIFIERS = frozenset({"db", "lin", "linear", "mean", "avg", "measured", "block", "frame"})
_QUALIFIERS |= {"packet", "rate", "probability", "num", "percent", "pct"}
_LENGTH_QUALIFIERS = _QUALIFIERS | {"channel", "ch", "uses", "complex", "sym", "syms", "symbol"}

# These match names in lower case, with no unit or punctuation.
_EB_N0 = r"ebn[0o](dbs?|s|vec|range)?"
_OTHER_SNRS = re.compile(rf"{_EB_N0}|esn[0o](dbs?|s)?|snr(dbs?|s)")
_OTHER_ERRORS = re.compile(r"[wc]er|pe|(bl|f|p)ers")
_PAYLOADS = re.compile(r"k|kinfo|payload(bits|size)?|(info|message)bits|tbs")
_COUNTS = re.compile(r"fe|lost|fail(ed|ures)|(n|num)?(frame|block|packet|word)?err(or)?s")
_TOTALS = re.compile(r"fra|sent|total|(n|num|total)?(frames|blocks|packets|words|trials)")
LABELS = re.compile(r"code|decoder|channel")

SNR = Wanted(None, _SNRS, "snr_column", _QUALIFIERS, _OTHER_SNRS)
ERROR = Wanted(None, _ERRORS, "error_column", _QUALIFIERS, _OTHER_ERRORS)
LENGTH = Wanted(None, _LENGTHS + _CHANNEL_USES, "symbols_column", _LENGTH_QUALIFIERS, whole=True)
PAYLOAD = Wanted(None, otherwise=_PAYLOADS, whole=True)
EB_N0 = Wanted(None, otherwise=re.compile(_EB_N0))
NO_LENGTH = (
    "no length is given. Set `symbols` (--symbols) to the length in complex symbols, or choose a "
    "column with `symbols_column` (--symbols-column)."
)
AS_ARRAYS = (
    "Load the file in Python, and pass arrays to MeasuredCode(symbols, snr_db, error, bits)."
)


def is_per_bit(name: str) -> bool:
    return bool(re.search(rf"(^|snr){_EB_N0}|perbit", _bare(name.rpartition(".")[2])))


def may_count_bits(length: str, payload: str) -> bool:
    """Whether these names are those of an (N, K) code. `payload` is empty if there is none."""
    length, payload = (name.rpartition(".")[2] for name in (length, payload))
    if re.search("sym|use", length.lower()) or (length, payload) == ("n", "K"):  # no such pair
        return False
    return payload.lower() == "k" or (length == "N" and bool(payload))


def are_snrs(header: Sequence[str]) -> bool:
    """Whether names hold the SNRs, as the keys in {"fer": {"-1": 0.4, "0.5": 0.1}} do."""
    return sum(bool(re.search(r"(^|\.)(-\d|\d+\.\d)", name.strip())) for name in header) > 1


def missing_column_hint(header: Sequence[str]) -> str:
    """What else the user will need, where the SNRs or the errors were not found."""
    if not header:
        advice = "Number both the SNRs and the errors."
        return f" {advice} If no column holds the length, then {NO_LENGTH}"
    counts = [name.strip() for name in header if _COUNTS.fullmatch(_bare(name))]
    totals = [name.strip() for name in header if _TOTALS.fullmatch(_bare(name))]
    if not counts:
        return f" Are the SNRs in no column, but keys or headings? {AS_ARRAYS}"
    total = f" {totals[0]!r} or another" if totals else " a"
    return (
        f" The errors in {counts[0]!r} look like counts. To read them, also give{total} column of "
        "the frames that were sent, with `frames_column` (--frames-column)."
    )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
