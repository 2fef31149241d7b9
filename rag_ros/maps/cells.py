"""Sets of a grid's cells as the bits of one integer, which Python combines very quickly."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.cameras import View
from rag_ros.scenario.area import Mask

_HEAD = 4  # bytes that hold `first`


@dataclass(frozen=True, slots=True)
class Cells:
    """Cells are numbered row by row, and bit k stands for cell `first + k`."""

    first: int = 0
    bits: int = 0

    @classmethod
    def of(cls, view: View, columns: int) -> Cells:
        """Return a view's cells, on a grid with so many columns."""
        rows = np.zeros((len(view.mask), columns), bool)
        rows[:, view.window[1]] = view.mask
        return cls(int(view.row) * columns, _packed(rows))

    @classmethod
    def numbered(cls, numbers: NDArray[np.intp]) -> Cells:
        """Return the cells with some numbers."""
        first = int(numbers.min()) if len(numbers) else 0
        members = np.zeros(int(numbers.max(initial=0)) + 1 - first, bool)
        members[numbers - first] = True
        return cls(first, _packed(members))

    @classmethod
    def union(cls, sets: Iterable[Cells]) -> Cells:
        """Return the cells that are in any of some sets."""
        sets = [each for each in sets if each.bits]
        first, bits = min([each.first for each in sets], default=0), 0
        for each in sets:
            bits |= each.bits << (each.first - first)
        return cls(first, bits)

    @classmethod
    def decode(cls, data: bytes, count: int) -> Cells:
        """Undo `encode`, for a grid of `count` cells.

        Raises:
            ValueError: If the data is damaged, or the cells do not fit the grid.
        """
        if not data:
            return cls()
        try:
            raw = zlib.decompressobj().decompress(data[_HEAD:], count // 8 + 2)
        except zlib.error as error:
            raise ValueError(str(error)) from error
        cells = cls(int.from_bytes(data[:_HEAD], "little"), int.from_bytes(raw, "little"))
        if cells.first + cells.bits.bit_length() > count:
            raise ValueError("some cells lie past the grid")
        return cells

    def encode(self) -> bytes:
        """Return the set in few bytes."""
        cells = self.trimmed()
        return (
            cells.first.to_bytes(_HEAD, "little") + zlib.compress(cells._bytes()) if self else b""
        )

    def __bool__(self) -> bool:
        return bool(self.bits)

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __contains__(self, cell: int) -> bool:
        return cell >= self.first and bool(self.bits >> (cell - self.first) & 1)

    def __and__(self, other: Cells) -> Cells:
        return Cells(self.first, self.bits & other.counted_from(self.first))

    def __sub__(self, other: Cells) -> Cells:
        return Cells(self.first, self.bits ^ (self.bits & other.counted_from(self.first)))

    def __or__(self, other: Cells) -> Cells:
        return Cells.union([self, other])

    def counted_from(self, first: int) -> int:
        """Return the bits of the cells from some number on."""
        shift = self.first - first
        return self.bits << shift if shift >= 0 else self.bits >> -shift

    def touches(self, other: Cells, columns: int) -> bool:
        """Tell whether a cell of one set is, or lies beside, one of another."""
        return any(
            Cells(self.first + step, self.bits) & other for step in (0, 1, -1, columns, -columns)
        )

    def trimmed(self) -> Cells:
        """Return the same set, counted from its first member."""
        zeros = (self.bits & -self.bits).bit_length() - 1
        return Cells(self.first + zeros, self.bits >> zeros) if self else Cells()

    def numbers(self) -> NDArray[np.intp]:
        """Return the cells' numbers, in order."""
        members = np.unpackbits(np.frombuffer(self._bytes(), np.uint8), bitorder="little")
        return np.flatnonzero(members.view(bool)) + self.first

    def view(self, columns: int) -> View:
        """Return the least mask that holds the cells, of which there must be one."""
        down, across = np.divmod(self.numbers(), columns)
        top, left = int(down[0]), int(across.min())
        mask = np.zeros((down[-1] + 1 - top, across.max() + 1 - left), bool)
        mask[down - top, across - left] = True
        return View(top, left, mask)

    def _bytes(self) -> bytes:
        return self.bits.to_bytes((self.bits.bit_length() + 7) // 8, "little")


def _packed(members: Mask) -> int:
    return int.from_bytes(np.packbits(members, axis=None, bitorder="little").tobytes(), "little")
