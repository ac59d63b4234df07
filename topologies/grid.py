"""The grid: a tensor grid, known in physics as PEPS."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tnet.core.errors import TnetError, check_count
from tnet.core.network import Network, Rank
from tnet.core.traits import Traits
from tnet.topologies.building import bonded, mode_nodes


def _every_size(order: int) -> list[str]:
    return [f"grid:{rows}x{order // rows}" for rows in range(2, order - 1) if order % rows == 0]


def _named_size(text: str) -> tuple[dict[str, int], int]:
    size = re.fullmatch(r"([0-9]{1,4})[x×]([0-9]{1,4})", text)
    rows, cols = map(int, size.groups()) if size else (0, 0)
    if not rows * cols:
        raise TnetError(f"a grid's size is written as in grid:3x2, got {'grid:' + text!r}")
    return {"rows": rows, "cols": cols}, rows * cols


@Traits(_every_size, turn=5, fewest_modes=4, sized=_named_size)
def grid(
    shape: Sequence[int],
    rank: Rank | None = None,
    rows: int | None = None,
    cols: int | None = None,
    periodic: bool = False,
    *,
    row_ranks: ArrayLike | None = None,
    column_ranks: ArrayLike | None = None,
) -> Network:
    """A tensor grid (TG). Mode k sits at row k % rows and column k // rows.

    Args:
        shape: The size of each mode.
        rank: One number, or one a bond: mode by mode, its bond downwards and then its bond to the right.
        rows: With `cols`, the size of the grid. If neither is given the grid is as square as it can be,
            and its last column may be short.
        cols: The number of columns.
        periodic: Join the last row to the first, and the last column to the first.
        row_ranks: The bonds within rows as a rows × (cols − 1) matrix, in place of `rank`.
        column_ranks: The bonds within columns as a (rows − 1) × cols matrix. When periodic, both
            matrices are rows × cols.

    Returns:
        The network.

    References:
        Huang, Liu and Zhu, "Low-rank tensor grid for image completion", arXiv:1903.04735, 2019.

    >>> grid((4,) * 9, rank=2).core_shape(4)
    (4, 2, 2, 2, 2)
    """
    graph = mode_nodes("grid", shape)
    rows, cols = _size(len(graph), rows, cols)
    graph.graph.update(name=f"grid:{rows}x{cols}", periodic=bool(periodic))
    cells = {(k % rows, k // rows): k for k in graph}
    pairs, places = [], []
    for (row, col), k in cells.items():
        graph.nodes[k].update(cell=(row, col), pos=(float(col), float(-row)))
        for across, cell, first in ((False, (row + 1, col), (0, col)), (True, (row, col + 1), (row, 0))):
            other = cells.get(cell, cells[first] if periodic else k)
            if other != k:
                pairs.append((k, other))
                places.append((across, row, col))
    if row_ranks is not None or column_ranks is not None or rank is None:
        short = 0 if periodic else 1
        matrices = (
            _matrix("column_ranks", rank if column_ranks is None else column_ranks, rows - short, cols),
            _matrix("row_ranks", rank if row_ranks is None else row_ranks, rows, cols - short),
        )
        rank = [matrices[across][row, col] for across, row, col in places]
    return bonded(graph, pairs, shape, rank)


def rank_bounds(shape: Sequence[int], rows: int, cols: int) -> tuple[np.ndarray, np.ndarray]:
    """The paper's bounds on the ranks of an open grid.

    A bond's bound is the smaller product of the mode sizes on its two sides within its own row or column.
    It is information only: larger ranks still help, and nothing is capped by it.

    Args:
        shape: The size of each mode.
        rows: The number of rows.
        cols: The number of columns.

    Returns:
        The matrices that `grid` takes as `row_ranks` and `column_ranks`.

    >>> rank_bounds((2, 3, 4, 5), rows=2, cols=2)[0].tolist()
    [[2], [3]]
    """
    _size(len(shape), rows, cols)
    sizes = np.array(shape, dtype=object).reshape(cols, rows).T

    def along_rows(table: np.ndarray) -> np.ndarray:
        before = np.cumprod(table, axis=1)
        return np.minimum(before, before[:, -1:] // before)[:, :-1]

    return along_rows(sizes), along_rows(sizes.T).T


def _size(order: int, rows: int | None, cols: int | None) -> tuple[int, int]:
    if rows is None and cols is None:
        even = [n for n in range(2, math.isqrt(order) + 1) if order % n == 0 and order <= 2 * n * n]
        rows = order // even[-1] if even else math.ceil(math.sqrt(order))
        return rows, -(-order // rows)
    for name, count in (("rows", rows), ("cols", cols)):
        if count is not None:
            check_count(name, count)
    rows = rows or -(-order // (cols or 1))
    cols = cols or -(-order // rows)
    if rows * cols != order:
        raise TnetError(
            f"a {rows}x{cols} grid takes {rows * cols} modes and the shape has {order}; "
            "change the grid or fold the data"
        )
    return rows, cols


def _matrix(name: str, ranks: object, rows: int, cols: int) -> np.ndarray:
    matrix = np.array(ranks, dtype=object)
    if ranks is None or (matrix.ndim and matrix.shape != (rows, cols) and rows * cols):
        raise TnetError(f"this grid takes a rank, or {name} as a {rows}×{cols} matrix; got {ranks!r}")
    return np.broadcast_to(matrix, (rows, cols)) if rows * cols else matrix
