"""A table of entries dealt out to a cluster, one share a thread, and what is known of it from afar."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tnet.core.entries import Entries, floating
from tnet.core.errors import TnetError, require
from tnet.core.observations import Observations
from tnet.workflows.cluster.sketch import sketch
from tnet.workflows.parallel.jobs import fetch, submit
from tnet.workflows.preparation.ordering import SAMPLE

Shape = tuple[int, ...]
GATHERED = 5_000_000  # up to this many entries are brought here for what the workers cannot do


class Rows(NamedTuple):
    indices: np.ndarray
    values: np.ndarray


def read_rows(table: Any) -> list[Any]:
    """Each partition as delayed `Rows`. The last column is the value; a row without one is a gap."""
    pandas = require("pandas", "dask")
    types = pandas.api.types
    columns = list(table.dtypes.items())
    cure = "select the index columns and then the value, as in table[['i', 'j', 'k', 'value']]"
    if len(columns) < 2:
        raise TnetError(f"a partitioned table needs at least two columns, got {len(columns)}; {cure}")
    for name, dtype in columns[:-1]:
        if not types.is_integer_dtype(dtype):
            raise TnetError(f"the index column {name!r} holds {dtype}, not positions counted from 0; {cure}")
    if not types.is_numeric_dtype(columns[-1][1]):
        raise TnetError(f"the value column {columns[-1][0]!r} holds {columns[-1][1]}, not numbers; {cure}")
    return [require("dask", "dask").delayed(_rows)(part) for part in table.to_delayed()]


def joined(parts: Sequence[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def extent(rows: Rows) -> tuple[int, np.ndarray]:
    """The number of rows, and the least shape that holds them."""
    return len(rows.values), rows.indices.max(axis=0, initial=0).astype(np.int64) + 1


class Shares:
    """The rows on the workers. If a worker dies, Dask reads its share again from the table."""

    def __init__(self, client: Any, parts: list[Any]) -> None:
        self.client = client
        client.wait_for_workers(1)
        # Every worker's first thread comes before any second, so that a few partitions spread out.
        threads = sorted((k, worker) for worker, count in client.nthreads().items() for k in range(count))
        self._homes = [{"workers": [w], "allow_other_workers": True} for _, w in threads[: len(parts)]]
        runs = np.array_split(np.arange(len(parts)), len(self._homes))
        # Reading has no home: Dask never resumes a task with one that became due while no worker was alive.
        read = client.compute(parts)
        self._futures = [
            submit(client, joined, [read[k] for k in run], name="rows", **home)
            for run, home in zip(runs, self._homes, strict=True)
        ]

    def __len__(self) -> int:
        return len(self._homes)

    def map(self, function: Callable[..., Any], *more: Any, over: list[Any] | None = None) -> list[Any]:
        """A future of `function` of each share, or of what an earlier `map` made of it, at its home."""
        return [
            submit(self.client, function, share, *more, name="share" if over is None else "sums", **home)
            for share, home in zip(over or self._futures, self._homes, strict=True)
        ]

    def ask(self, function: Callable[[Rows], Any]) -> list[Any]:
        return list(fetch(self.client, self.map(function)))

    def check_distinct(self, shape: Shape) -> None:
        """Refuse an index that two shares list. Each worker checks the indices that hash to it."""
        count, checks = len(self), []
        if count < 2:
            return
        piles = self.map(_dealt, count)
        for number, home in enumerate(self._homes):
            pile = [submit(self.client, operator.getitem, dealt, number, name="pile") for dealt in piles]
            checks.append(submit(self.client, _repeat, pile, shape, name="repeats", **home))
        for message in filter(None, fetch(self.client, checks)):
            raise TnetError(message)

    def release(self) -> None:
        self._futures = []


class Summary(NamedTuple):
    """One share in brief. `seen` holds the indices that occur along each axis."""

    size: int
    dtype: np.dtype
    mean: complex
    rms: float
    seen: list[np.ndarray]
    sketch: tuple[np.ndarray, np.ndarray]


def summarise(rows: Rows, shape: Shape) -> Summary | None:
    if not len(rows.values):
        return None
    data = Observations.from_entries(Entries(*rows, shape))
    seen = [np.flatnonzero(np.bincount(column)) for column in data.indices.T]
    return Summary(
        len(data),
        data.dtype,
        data.values.mean().item(),
        data.rms * bool(data.values.any()),
        seen,
        sketch(data, None),
    )


def fibres(rows: Rows, axis: int, shape: Shape, count: int) -> Rows:
    """The rows of some fibres along `axis`. Every share picks the same fibres, so together they are whole."""
    keys = _hashes(np.delete(rows.indices, axis, axis=1))
    chosen = keys <= min(1.0, 2 * max(SAMPLE, 8 * shape[axis]) / count) * (2**32 - 1)
    return Rows(rows.indices[chosen], rows.values[chosen])


def _hashes(indices: np.ndarray) -> np.ndarray:
    keys = np.zeros(len(indices), np.uint32)
    for column in indices.T:
        np.add(keys, column, out=keys, casting="unsafe")
        keys *= np.uint32(2654435761)  # Knuth's multiplier
        keys ^= keys >> 15
    return keys


def _dealt(rows: Rows, count: int) -> list[np.ndarray]:
    piles = _hashes(rows.indices) % count
    return np.split(rows.indices[np.argsort(piles)], np.cumsum(np.bincount(piles, minlength=count))[:-1])


def _repeat(pile: list[np.ndarray], shape: Shape) -> str | None:
    """The refusal is returned, or the worker would log it with a traceback."""
    indices = np.concatenate(pile)
    try:
        Entries(indices, np.zeros(len(indices), np.float32), shape)
    except TnetError as error:
        return str(error)
    return None


class Distant(Observations):
    """Stands in for the entries on the workers: it has their number, mean, scale and empty slices."""

    def __init__(self, shape: Shape, summaries: list[Summary], shares: Shares, parts: list[Any]) -> None:
        shares.check_distinct(shape)
        self.shares, self._parts = shares, parts
        self._count = sum(summary.size for summary in summaries)
        mean = sum(summary.mean * (summary.size / self._count) for summary in summaries)
        rms = math.hypot(*(summary.rms * math.sqrt(summary.size / self._count) for summary in summaries))
        spread = rms * math.sqrt(max(0.0, 1 - abs(mean / (rms or 1.0)) ** 2))
        super().__init__(shape, np.array([mean - spread, mean + spread], summaries[0].dtype))
        self.is_listed = True
        seen = [np.unique(np.concatenate(axis)) for axis in zip(*(s.seen for s in summaries), strict=True)]
        indices = np.stack([np.resize(axis, max(map(len, seen))) for axis in seen], axis=1)
        vars(self).update(rms=rms or 1.0, indices=indices)

    def __len__(self) -> int:
        return self._count

    def at_hand(self) -> Observations | None:
        if len(self) > GATHERED:
            return None
        return Observations.from_entries(Entries.unchecked(*joined(self.shares.ask(Rows._make)), self.shape))

    def restore(self, array: np.ndarray, values: np.ndarray | None = None) -> None:
        """Read the entries again, for `result.filled`. Where the dense array fits, they do too."""
        assert values is None
        for rows in require("dask", "dask").compute(*self._parts):
            array[tuple(rows.indices.T)] = rows.values


def _rows(frame: Any) -> Rows:
    frame = frame[frame.iloc[:, -1].notna().to_numpy()]
    if frame.iloc[:, :-1].isna().any(axis=None):
        raise TnetError("a row of the table has a value and lacks an index; drop such rows with dropna()")
    indices = frame.iloc[:, :-1].to_numpy(np.int64)
    if max(indices.max(initial=0), -indices.min(initial=0)) < 2**31:
        indices = indices.astype(np.int32)
    return Rows(indices, floating(frame.iloc[:, -1].to_numpy()))
