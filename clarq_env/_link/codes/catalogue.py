"""The codes that have a name, the curves of each code, and each code as plain data."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._files.plain_data import called_with, field_data, named_file
from clarq_env._link.arithmetic import Arithmetic
from clarq_env._link.codes.code import BuiltInCode, Code, is_built_in
from clarq_env._link.codes.curves import ErrorCurves
from clarq_env._link.codes.gap import CODES, GapCode, code_name
from clarq_env._link.codes.measured.code import MeasuredCode, fit_data, from_fit_data
from clarq_env._link.codes.normal import NormalApproximation, NormalCurves
from clarq_env._link.codes.own_curves import OwnCurves, probed

DEFAULT_CODE = CODES["normal"]


@dataclass(frozen=True)
class AbsentCode(BuiltInCode):
    """Stands for a user's own code in a file that was opened without it."""

    name: str
    digest: str

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        raise InputError(
            f"The code {self.name!r} is a class of your own, and a class is never saved. Pass the "
            "scenario from Python: load_run(folder, scenario=...), or evaluate(table, scenario)."
        )


def curves_of(
    code: Code, payload_bits: int, max_error: float, xp: Arithmetic, most_symbols: int
) -> ErrorCurves:
    if type(code) is NormalApproximation:
        return NormalCurves(payload_bits, max_error, xp)
    curves = ErrorCurves if is_built_in(code) else OwnCurves
    return curves(code, payload_bits, max_error, xp, most_symbols)


def checked_code(
    given: Any, payload_bits: int, most_symbols: int, downlink_bits: int | None
) -> Code:
    """From a `Code`, a name, a measured file's path, or a table as in a scenario file."""
    code = code_from_data(given, payload_bits, Path())
    payloads = {payload_bits, downlink_bits or payload_bits}
    if isinstance(code, MeasuredCode):
        code.log_error(1, 0.0, payload_bits)  # refuses another payload
        if len(payloads) > 1:
            raise InputError(
                f"A measured code serves one payload, here {payload_bits} bits, so it cannot carry "
                f"a downlink of {downlink_bits}. Drop downlink_bits, or use a code that has a "
                "curve for each payload, such as a GapCode."
            )
    if not is_built_in(code):
        for bits in payloads:
            probed(code, bits, most_symbols)
    return code


def code_from_data(data: Any, payload_bits: Any, folder: Path) -> Code:
    """Paths are relative to `folder`."""
    if isinstance(data, Code):
        return data
    if isinstance(data, str):
        name, path = code_name(data), Path(data)
        if name in CODES or not (path.suffix or len(path.parts) > 1 or (folder / path).is_file()):
            try:
                return CODES[one_of("code", name, CODES)]
            except InputError as error:
                hint = "Or give the path of a file of measured errors."
                raise InputError(f"{error} {hint}") from None
    if isinstance(data, str | os.PathLike | list):
        data = {"path": data}
    if not isinstance(data, Mapping):
        instance = f" Did you mean {data.__name__}()?" if isinstance(data, type) else ""
        raise InputError(
            f"code must be {', '.join(CODES)}, a file of measured errors or a Code, not "
            f"{data!r:.60}.{instance}"
        )
    values = dict(data)
    implied = "gap" if values.keys() & {"gap_db", "steepness", "base"} else "measured"
    kind = values.pop("kind", implied)
    one_of("kind of code", kind, [*CODES, "gap", "measured", "custom"])
    if kind == "gap":
        return called_with(GapCode, values, "key for a gap code:")
    if kind == "custom":
        return AbsentCode(str(values.get("class")), str(values.get("digest")))
    if kind in CODES:
        return called_with(lambda: CODES[kind], values, f"key for the {kind} code:")
    what, values = "key for a measured code:", {"payload_bits": payload_bits} | values
    if "curve" in values:
        return called_with(from_fit_data, values, what)
    if "path" not in values and values.keys() & {"snr_db", "error"}:
        return called_with(MeasuredCode, values, what)
    if "path" in values:
        paths = values["path"] if isinstance(values["path"], list | tuple) else [values["path"]]
        values["path"] = [named_file(path, folder) for path in paths]
    return called_with(MeasuredCode.from_file, values, what)


def code_to_data(code: Code, payloads: Sequence[int], most_symbols: int) -> Any:
    """A class of a user's own keeps only its name, and a digest of its values."""
    for name, known in CODES.items():
        if type(code) is type(known):
            return name
    if type(code) is GapCode:
        return {"kind": "gap", **field_data(code)}
    if type(code) is MeasuredCode:
        return {"kind": "measured", **fit_data(code)}
    if isinstance(code, AbsentCode):
        return {"kind": "custom", "class": code.name, "digest": code.digest}
    digest = "".join(probed(code, bits, most_symbols) for bits in dict.fromkeys(payloads))
    return {"kind": "custom", "class": type(code).__qualname__, "digest": digest}


def code_label(data: Any) -> str:
    """What a message calls a code, from its plain data. It may hold a user's text."""
    if isinstance(data, str):
        return f"the {data} code"
    if data["kind"] == "custom":
        return f"the code {data['class']} (digest {data['digest']})"
    if data["kind"] == "gap":
        return "a gap code ({gap_db:g} dB from {base}, steepness {steepness:g})".format(**data)
    return f"a measured code ({data['points']} points, fitted to {data['rms_db']:.2f} dB rms)"


def same_code(one: Any, other: Any) -> bool:
    """From their plain data. A class may have been renamed."""
    if not (isinstance(one, Mapping) and isinstance(other, Mapping)):
        return bool(one == other)
    compared = ["digest"] if "digest" in one else (one.keys() | other.keys()) - {"notes"}
    return all(one.get(key) == other.get(key) for key in compared)
