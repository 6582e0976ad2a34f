"""Walking a MATLAB file of version 5 to 7 before SciPy reads it.

SciPy unpacks each variable whole, whatever its size, and a damaged tag can crash the interpreter.
So the tags are checked here, in compressed variables too: a checksum only shows that the damage
came before the compression.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_ARRAY, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_STRUCT, _OBJECT, _SPARSE, _OPAQUE = 2, 3, 5, 17
_MOST_EMPTY_ITEMS = 10_000  # blank text, or structs with no fields, are saved as their shape alone
_PLAIN_CLASSES = range(4, 16)
_COMPLEX_FLAG = 0x800


def byte_order(head: bytes) -> str | None:
    return _BYTE_ORDERS.get(head[_HEADER_BYTES - 4 : _HEADER_BYTES])


def checked_sizes(file: IO[bytes]) -> Iterator[int]:
    """The unpacked size of one piece after another. Raises if a variable is damaged."""
    order = byte_order(file.read(_HEADER_BYTES))
    while order and len(tag := file.read(8)) == 8:
        kind, left = struct.unpack(f"{order}II", tag)
        if kind != _COMPRESSED:
            yield left
            _check_array(memoryview(_read_exactly(file, left)), order)
            continue
        unpacker, unpacked = zlib.decompressobj(), bytearray()
        while left:
            packed = _read_exactly(file, min(left, 1 << 12))  # 4 MB at most, unpacked
            left -= len(packed)
            block = unpacker.decompress(packed)
            yield len(block)
            unpacked += block
        _check_array(memoryview(unpacked)[8:], order)


def _read_exactly(file: IO[bytes], size: int) -> bytes:
    block = file.read(size)
    if len(block) < size:
        raise EOFError("a variable ends early")
    return block


def _check_array(body: memoryview, order: str) -> None:
    """An array holds its flags, its shape, its name, and then data or other arrays."""
    if not body:  # an empty item of a cell
        return
    parts = list(_parts(body, order))
    inner = [part for kind, part in parts if kind == _ARRAY]
    (flags, _) = struct.unpack(f"{order}II", parts[0][1])
    array_class = flags & 0xFF
    if array_class in _PLAIN_CLASSES:
        needed = (6 if array_class == _SPARSE else 4) + bool(flags & _COMPLEX_FLAG)
        if inner or len(parts) < needed:
            raise ValueError("an array lacks its values")
    if array_class in (_STRUCT, _OBJECT):  # SciPy divides by the length of a field's name
        (name_length,) = struct.unpack(f"{order}i", parts[3 + (array_class == _OBJECT)][1])
        if name_length < 1:
            raise ValueError("a struct's fields have no names")
    if array_class not in (_SPARSE, _OPAQUE):  # these two take no memory by their shape
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        if len(shape) < 2:
            raise ValueError("an array has no shape")
        items = len(parts[3][1]) if array_class in _PLAIN_CLASSES else len(inner)
        if math.prod(shape) > (items or _MOST_EMPTY_ITEMS):
            raise ValueError("an array has fewer items than its shape says")
    for part in inner:
        _check_array(part, order)


def _parts(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(body):
        kind, size = struct.unpack_from(f"{order}II", body, at)
        start, after = at + 8, at + 8 + size + -size % 8
        if kind >> 16:  # up to four bytes share their tag's eight
            kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if kind not in _DATA_TYPES | {_ARRAY} or start + size > min(after, len(body)):
            raise ValueError("an array has a part of unknown type or size")
        yield kind, body[start : start + size]
        at = after
