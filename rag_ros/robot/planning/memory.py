"""What a robot remembers having been seen, and its exchange in compressed tiles."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View, bounds
from rag_ros.maps.footprints import Window

TILE = 32
_TILE_HEADER = struct.Struct("<HHH")  # tile row, tile column, compressed length
_NEWEST = struct.Struct("<I")
_UNKNOWN_AGE = 255
_RAW_DEFLATE = -9

Tile = tuple[int, int]  # row and column


class BadShareError(ValueError):
    """A peer's share cannot be decoded."""


class SeenMap:
    """For each cell, whether it was seen or, if `timed`, the step of the last look (0: never).

    Only tiles that hold something take up memory. Merging takes the larger value, so tiles may be
    lost, repeated and reordered.
    """

    def __init__(self, shape: tuple[int, int], timed: bool) -> None:
        """Start with nothing seen."""
        self._shape, self._timed = shape, timed
        self._dtype = np.int32 if timed else bool
        self._tiles: dict[Tile, NDArray[Any]] = {}
        self._clock = 0
        self._changed_at: dict[Tile, int] = {}
        self._encoded: dict[Tile, bytes] = {}
        self._sent_at: dict[int, dict[Tile, int]] = {}

    def __getitem__(self, window: Window) -> NDArray[Any]:
        """Return a copy of the cells in a window."""
        top, bottom, _ = window[0].indices(self._shape[0])
        left, right, _ = window[1].indices(self._shape[1])
        cells = np.zeros((bottom - top, right - left), self._dtype)
        for tile, in_tile, in_window in _overlaps(top, left, bottom, right):
            if tile in self._tiles:
                cells[in_window] = self._tiles[tile][in_tile]
        return cells

    def extent(self) -> Window:
        """Return a window that holds all that was seen, and the cells next to that."""
        rows, columns = (
            slice(max(min(numbers) * TILE - 1, 0), (max(numbers) + 1) * TILE + 1)
            for numbers in zip(*self._tiles or [(0, 0)], strict=True)
        )
        return rows, columns

    def mark(self, view: View, step: int) -> None:
        """Remember a view."""
        if not self._timed and not (view.mask > self[view.window]).any():
            return
        for tile, in_tile, in_view in _overlaps(*bounds([view])):
            cells = self._cells(tile)
            cells[in_tile][view.mask[in_view]] = step
            self._store(tile, cells)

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
                self._store(tile, np.maximum(ours, theirs))

    def _store(self, tile: Tile, cells: NDArray[Any]) -> None:
        if cells.any():
            self._tiles[tile] = cells
        self._clock += 1
        self._changed_at[tile] = self._clock
        self._encoded.pop(tile, None)

    def _cells(self, tile: Tile) -> NDArray[Any]:
        if tile in self._tiles:
            return self._tiles[tile]
        row, column = tile[0] * TILE, tile[1] * TILE
        return self[slice(row, row + TILE), slice(column, column + TILE)]

    def _encode(self, tile: Tile) -> bytes:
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

    def _decode(self, data: bytes, step: int) -> Iterator[tuple[Tile, NDArray[Any]]]:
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


def _overlaps(
    top: int, left: int, bottom: int, right: int
) -> Iterator[tuple[Tile, Window, Window]]:
    """Yield each tile that a box touches, and their overlap as a window of the tile and the box."""
    columns = list(_spans(left, right))
    for row, tile_rows, box_rows in _spans(top, bottom):
        for column, tile_columns, box_columns in columns:
            yield (row, column), (tile_rows, tile_columns), (box_rows, box_columns)


def _spans(start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
    """Do the same along one axis."""
    for edge in range(start - start % TILE, stop, TILE):
        first, end = max(start, edge), min(stop, edge + TILE)
        yield edge // TILE, slice(first - edge, end - edge), slice(first - start, end - start)
