"""A tree of dataclasses that hold arrays, as bytes and back.

Layout: magic, format version, CRC-32 of the rest, the tree's length; the tree in MessagePack;
then the arrays' bytes. Decoding builds only the types that the tree's annotations name.
"""

import math
import struct
import zlib
from typing import Any, TypeVar

import msgspec
import numpy as np

from .errors import NewerStateError, StateError

FORMAT_VERSION = 1
_MAGIC = b"CPDS"
_HEADER = struct.Struct("<4sIIQ")

Tree = TypeVar("Tree")


def pack(tree: object) -> bytes:
    buffers: list[Any] = []

    def set_aside(value: object) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"can't save a {type(value).__name__}")
        start = sum(len(buffer) for buffer in buffers)
        buffers.append(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        return value.dtype.str, value.shape, start

    parts = [msgspec.msgpack.encode(tree, enc_hook=set_aside), *buffers]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([_HEADER.pack(_MAGIC, FORMAT_VERSION, checksum, len(parts[0])), *parts])


def unpack(data: bytes, kind: type[Tree]) -> Tree:
    if len(data) < _HEADER.size or data[:4] != _MAGIC:
        raise StateError("this is not a detector's saved state")
    _, version, checksum, tree_length = _HEADER.unpack_from(data)
    if version > FORMAT_VERSION:
        raise NewerStateError(f"the state has format {version}; this cpd reads {FORMAT_VERSION}")
    body = memoryview(data)[_HEADER.size :]
    if zlib.crc32(body) != checksum:
        raise StateError("the state is damaged: its checksum is wrong")

    def fetch(_: type, entry: Any) -> Any:
        dtype, shape, start = entry
        if np.dtype(dtype).kind not in "biuf":
            raise ValueError(f"an array of {dtype}")
        array = np.frombuffer(body[tree_length:], dtype, math.prod(shape), start)
        return array.reshape(shape).copy()

    try:
        return msgspec.msgpack.decode(body[:tree_length], type=kind, dec_hook=fetch)
    except (msgspec.DecodeError, ValueError, TypeError) as error:
        raise StateError(f"the state is damaged: {error}") from None
