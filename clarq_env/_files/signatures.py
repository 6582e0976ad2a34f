"""Telling a file's format from its first bytes, and unpacking gzip within a limit."""

import gzip
import re
import zlib
from pathlib import Path
from typing import IO, cast

from clarq_env._checks.errors import InputError, TooLargeError

_GZIP = b"\x1f\x8b"
_BEST_GZIP_RATIO = 1032
_UNPACK = "Unpack it, and give the file inside."
_UNREAD = {  # the first match counts, so a kind of zip or HDF5 comes before its container
    rb"MATLAB 7\.3": (
        "a MATLAB v7.3 file, which is HDF5. Save it again in MATLAB: "
        "save('trace.mat', 'snr', '-v7')."
    ),
    rb"(.{512})?\x89HDF|CDF[\x01\x02\x05]": (
        "an HDF5 or NetCDF file. Read the data set with h5py or xarray, and write it with "
        "numpy.save."
    ),
    rb"PAR1([\x00-\x08\x0e-\x1f]|.*PAR1\Z|\Z)": (
        "a Parquet file. Convert it to CSV: pandas.read_parquet(path).to_csv('trace.csv')."
    ),
    rb"ARROW1\0|FEA1\0": (
        "an Arrow or Feather file. Convert it to CSV: "
        "pandas.read_feather(path).to_csv('trace.csv')."
    ),
    rb"PK\x03\x04.{26}[\w .-]+\.npy": (
        "a NumPy .npz file, which is a zip archive. Write one of its arrays with numpy.save."
    ),
    rb"PK\x03\x04.*(xl/|opendocument\.spreadsheet)|\xd0\xcf\x11\xe0": (
        "a spreadsheet. Save the sheet as CSV."
    ),
    rb"PK(\x03\x04|\x05\x06)": (
        "a spreadsheet or a zip archive. Save a sheet as CSV; unpack an archive."
    ),
    rb".{257}ustar[\0 ][0 ][0\0]": f"a tar archive. {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a": f"a 7z or RAR archive. {_UNPACK}",
    _GZIP: f"compressed with gzip. {_UNPACK}",
    rb"BZh[1-9]1AY": f"compressed with bzip2. {_UNPACK}",
    rb"\xfd7zXZ": f"compressed with xz. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV: sqlite3 -header -csv.",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n.{4}\x4d\x3c\x2b\x1a": (
        "a packet capture (pcap). Export the field as CSV: tshark -T fields -E header=y."
    ),
    rb"\x80[\x02-\x05]": "a Python pickle. Load it in Python, and save it as CSV or .npy.",
    rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]": "an R data file. Save it as CSV with write.csv.",
    rb"%PDF": "a PDF. Copy its contents into a plain text file.",
    rb"version https://git-lfs": (
        "a Git LFS pointer, not the data. Fetch the data with git lfs pull."
    ),
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html)": (
        "XML or a web page. Download the raw file, or convert it to CSV with pandas.read_xml or "
        "pandas.read_html."
    ),
}


def first_bytes(path: Path, unpack: bool = True) -> bytes:
    with open_unpacked(path) if unpack else path.open("rb") as file:
        return file.read(4096)


def refuse_unread_format(path: Path, head: bytes) -> None:
    for signature, kind_and_fix in _UNREAD.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{path} is {kind_and_fix}")


def open_unpacked(path: Path) -> IO[bytes]:
    """The file's bytes or, if it is gzip, those inside. Call `check_unpacked_size` first."""
    return cast(IO[bytes], gzip.open(path)) if is_gzip(path) else path.open("rb")


def check_unpacked_size(path: Path, most_bytes: int) -> None:
    """Unpack a gzip file block by block, keeping nothing, until it ends or passes the limit."""
    if not is_gzip(path):
        return
    packed = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(packed - 4, 0))
        stated = int.from_bytes(file.read(), "little")
    # The stated size saves seconds of unpacking, but it may be false, so it can only refuse.
    if most_bytes < stated <= packed * _BEST_GZIP_RATIO:
        raise TooLargeError(
            f"{path} is cut short, or unpacks to {stated:,} bytes, and the limit is "
            f"{most_bytes:,}. Check it with gzip -t, and keep a part of it."
        )
    try:
        with gzip.open(path) as unpacked:
            while unpacked.read(1 << 20):
                check_unpacked(path, unpacked.tell(), most_bytes)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} is a gzip file that is damaged or cut short ({error}). Copy it again."
        ) from None


def check_unpacked(path: Path, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise TooLargeError(
            f"{path} unpacks to {size:,} bytes or more, and the limit is {most_bytes:,}. Keep a "
            "part of it."
        )


def is_gzip(path: Path) -> bool:
    return first_bytes(path, unpack=False).startswith(_GZIP)
