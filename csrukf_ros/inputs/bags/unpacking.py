"""Decompression that stops at a limit, and gives what it can of data that is cut off."""

import bz2
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame
from rosbags.rosbag1 import reader as rosbag1_reader
from rosbags.rosbag2 import storage_mcap

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files import limits

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZstdError = zstd.ZstdError
_DECODERS: dict[str, Any] = {
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
    "zstd": zstd.ZstdDecompressor,
}
_BLOCK = 2**22


def unpack(compression: str, data: bytes, _claimed_size: int = 0) -> bytes:
    if compression not in _DECODERS:
        return data
    decoder, blocks, size = _DECODERS[compression](), [], 0
    while block := decoder.decompress(data, _BLOCK):
        blocks.append(block)
        size += len(block)
        if size > limits.MAX_CHUNK_BYTES:
            raise CsrukfError(
                f"a chunk of the bag unpacks to over the limit of {limits.MAX_CHUNK_BYTES:,} bytes"
            )
        data = b""
        if decoder.eof:
            data = decoder.unused_data
            if not data:
                break
            decoder = _DECODERS[compression]()
    return b"".join(blocks)


def unpack_file(source: Path, target: BinaryIO) -> None:
    limit = max(limits.MAX_EXPANSION * source.stat().st_size, limits.MAX_CHUNK_BYTES)
    with zstd.open(source) as file, suppress(EOFError, ZstdError):
        while block := file.read1(_BLOCK):
            target.write(block)
            if target.tell() > limit:
                raise CsrukfError(
                    f"{source} unpacks to over the limit of {limits.MAX_EXPANSION:,} times its size"
                )


def limit_rosbags() -> None:
    """It would unpack a chunk of any size, and has no option for that."""
    for module, table in ((storage_mcap, "DECOMPRESSORS"), (rosbag1_reader, "decompressors")):
        decoders = getattr(module, table, {})
        decoders.update({name: partial(unpack, name) for name in _DECODERS if name in decoders})
