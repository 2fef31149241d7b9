"""What a robot remembers having been seen, and its exchange in compressed tiles."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View

TILE = 32
_TILE_HEADER = struct.Struct("<HHH")  # tile row, tile column, compressed length
_NEWEST = struct.Struct("<I")
_UNKNOWN_AGE = 255
_RAW_DEFLATE = -9


class BadShareError(ValueError):
    """A peer's share cannot be decoded."""


class SeenMap:
    """For each cell, whether it was seen or, if `timed`, the step of the last look (0: never).

    Merging takes the larger value, so tiles may be lost, repeated and reordered.
    """

    def __init__(self, shape: tuple[int, int], timed: bool) -> None:
        """Start with nothing seen."""
        self.seen: NDArray[Any] = np.zeros(shape, np.int32 if timed else bool)
        self._timed = timed
        self._clock = 0
        self._changed_at: dict[tuple[int, int], int] = {}
        self._encoded: dict[tuple[int, int], bytes] = {}
        self._sent_at: dict[int, dict[tuple[int, int], int]] = {}

    def mark(self, view: View, step: int) -> None:
        """Remember a view."""
        part = self.seen[view.window]
        if not self._timed and not (view.mask > part).any():
            return
        part[view.mask] = step
        rows, columns = view.window
        for row in range(rows.start // TILE, (rows.stop - 1) // TILE + 1):
            for column in range(columns.start // TILE, (columns.stop - 1) // TILE + 1):
                self._touch((row, column))

    def forget_peer(self, peer: int) -> None:
        """Assume that `peer` has none of our tiles, as after its restart."""
        self._sent_at.pop(peer, None)

    def tiles_for(self, peer: int, near: tuple[int, int], budget: int, repeats: int) -> bytes:
        """Return at most `budget` bytes: changed tiles, those nearest to cell `near` first.

        Spare room goes to the `repeats` tiles sent longest ago, in case they were lost.
        """
        sent = self._sent_at.setdefault(peer, {})
        row, column = near[0] / TILE - 0.5, near[1] / TILE - 0.5
        due = [tile for tile, at in self._changed_at.items() if at > sent.get(tile, 0)]
        due.sort(key=lambda tile: (tile[0] - row) ** 2 + (tile[1] - column) ** 2)
        due += sorted(sent.keys() - set(due), key=sent.__getitem__)[:repeats]
        data = bytearray()
        for tile in due:
            if budget - len(data) <= _TILE_HEADER.size:
                break
            encoded = self._encoded.get(tile) or self._encode(tile)
            if len(data) + len(encoded) <= budget:
                data += encoded
                self._clock += 1
                sent[tile] = self._clock
        return bytes(data)

    def merge(self, data: bytes, step: int) -> None:
        """Take in a peer's tiles, all or none."""
        try:
            tiles = list(self._decode(data, step))
        except (struct.error, zlib.error, ValueError) as error:
            raise BadShareError(str(error)) from error
        for tile, theirs in tiles:
            ours = self._cells(tile)
            if (theirs > ours).any():
                np.maximum(ours, theirs, out=ours)
                self._touch(tile)

    def _touch(self, tile: tuple[int, int]) -> None:
        self._clock += 1
        self._changed_at[tile] = self._clock
        self._encoded.pop(tile, None)

    def _cells(self, tile: tuple[int, int]) -> NDArray[Any]:
        row, column = tile[0] * TILE, tile[1] * TILE
        return self.seen[row : row + TILE, column : column + TILE]

    def _encode(self, tile: tuple[int, int]) -> bytes:
        cells = self._cells(tile)
        if self._timed:
            newest = int(cells.max())
            ages = np.where(cells > 0, np.minimum(newest - cells, _UNKNOWN_AGE), _UNKNOWN_AGE)
            raw = _NEWEST.pack(newest) + ages.astype(np.uint8).tobytes()
        else:
            raw = np.packbits(cells).tobytes()
        packer = zlib.compressobj(wbits=_RAW_DEFLATE, memLevel=4)
        packed = packer.compress(raw) + packer.flush()
        self._encoded[tile] = _TILE_HEADER.pack(*tile, len(packed)) + packed
        return self._encoded[tile]

    def _decode(self, data: bytes, step: int) -> Iterator[tuple[tuple[int, int], NDArray[Any]]]:
        at = 0
        while at < len(data):
            row, column, length = _TILE_HEADER.unpack_from(data, at)
            first, at = at, at + _TILE_HEADER.size + length
            if data[first:at] == self._encoded.get((row, column)):  # nothing new
                continue
            cells = self._cells((row, column))
            size = _NEWEST.size + cells.size if self._timed else (cells.size + 7) // 8
            raw = zlib.decompressobj(_RAW_DEFLATE).decompress(data[at - length : at], size + 1)
            if not cells.size or len(raw) != size:
                raise ValueError("a tile does not fit the grid")
            if self._timed:
                (newest,) = _NEWEST.unpack_from(raw)
                if newest > step:
                    raise ValueError("a tile is from the future")
                ages = np.frombuffer(raw, np.uint8, offset=_NEWEST.size).astype(np.int32)
                theirs = np.where(ages < _UNKNOWN_AGE, newest - ages, 0).astype(np.int32)
            else:
                theirs = np.unpackbits(np.frombuffer(raw, np.uint8), count=cells.size).view(bool)
            yield (row, column), theirs.reshape(cells.shape)
