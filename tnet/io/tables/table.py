"""A table as a tensor: each label column is an axis, and so are several value columns.

The stages are `body` (which rows), `roles` and `layout` (which columns), `row_axes` (the labels) and
`measurements` (the numbers, and the way back to cells).
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tnet.core.entries import Entries
from tnet.core.errors import TnetError
from tnet.core.limits import check_memory
from tnet.io.axes import Axis
from tnet.io.dataset import Dataset, Options, Words, as_flags, check_size, is_sparse
from tnet.io.tables.body import Body, find_body
from tnet.io.tables.cells import coded, text
from tnet.io.tables.duplicates import combine
from tnet.io.tables.grid import BYTES_A_CELL, Changes, Grid
from tnet.io.tables.labels import label_axis
from tnet.io.tables.layout import Key, column_names, describe, find_column, find_layout, summary
from tnet.io.tables.measurements import Measurements
from tnet.io.tables.roles import TIME, varies_in_length, words, year_in
from tnet.io.tables.row_axes import RowAxis, row_axis
from tnet.io.tables.words import cells_of, read_words


class Table:
    """The tensor in a grid of cells, and the way back."""

    def __init__(self, grid: Grid, options: Options, body: Body | None = None) -> None:
        self._grid, self._options = grid.marked(options.missing_text), options
        self.body = body or find_body(self._grid, options)
        header, self.rows = self.body.names, self.body.rows
        self._cells = self._grid.cells[self.rows]
        self._names = column_names(header, grid.cells.shape[1])
        self._layout = find_layout(self._cells, header, options)
        self._value = self._layout.values
        self._by_row = list(map(self._row_axis, self._layout.keys))
        self._axes = tuple(found.axis for found in self._by_row) or (Axis(),)
        self._codes = np.stack([found.codes for found in self._by_row] or [np.arange(len(self.rows))], axis=1)
        self._row_shape = tuple(len(found.axis.labels) for found in self._by_row) or (len(self.rows),)
        if len(self._value) != 1:
            self._axes += (
                Axis(labels=None if header is None else np.array([], object))
                if header is None or not self._value
                else self._column_axis(),
            )
        self._read = Measurements(
            self._cells[:, self._value],
            options,
            grid,
            lambda row, k: self._place(self._value[k], row),
            len(self.body.head),
        )

    def dataset(self, variable: str | None = None, notes: tuple[str, ...] = ()) -> Dataset:
        columns, said = describe(self._layout, self._cells, self.body.names), [*notes, *self.body.notes]
        if self.body.names is None and all(column.use == "filled" for column in columns):
            if len(columns) < len(self._names):
                said.append("empty columns at the edge were left out")
        elif not (self._options.index and self._options.value):
            said.append(summary(columns))
        said += [*self._read.notes, *(note for found in self._by_row for note in found.notes)]
        values = self._values()
        if len(self._row_shape) > 1 and not isinstance(values, Entries):
            rows = len(np.unique(np.ravel_multi_index(tuple(self._codes.T), self._row_shape)))
            if absent := int(np.broadcast_to(self._real_times(), self._row_shape).sum()) - rows:
                said.append(f"rows are added for the {absent:,} combinations of labels that have none")
        return Dataset(
            values,
            self._read.numbers.dtype,
            self._axes,
            variable,
            tuple(said),
            boolean=as_flags(self._read.boolean),
            quantity=self._names[self._value[0]] if len(self._value) == 1 else None,
            columns=columns,
            limits=self._limits(values),
            exact=self._exact(values),
            words=self._words(),
            panel=self._layout.panel,
        )

    def changes(self, data: Dataset) -> Changes:
        """Known cells stay as they are spelled; gaps are filled; entries that had no row get one."""
        if data.shape != (*self._row_shape, len(self._value))[: len(self._axes)]:
            raise TnetError("the input file has changed since it was read; read it again")
        if data.dtype.kind == "c":
            raise TnetError("a table holds no complex numbers; write .npy or .mat")
        tensor, own = np.asarray(data).reshape(*self._row_shape, len(self._value)), tuple(self._codes.T)
        before, after = np.asarray(self._values()).reshape(tensor.shape)[own], tensor[own]
        changed = (
            np.where(np.isnan(self._read.numbers), ~np.isnan(after), after != before) & ~self._read.limits
        )
        absent = ~np.isnan(tensor).all(axis=-1)
        absent[own] = False
        absent &= self._real_times()
        count = int(absent.sum())
        check_memory(count * len(self._names) * BYTES_A_CELL, f"adding {count:,} rows", "write .npy or .nc")
        places, added = np.argwhere(absent), range(len(self._grid.cells), len(self._grid.cells) + count)
        cells: dict[int, dict[int, Any]] = {}
        for k, column in enumerate(self._value):
            rows = np.flatnonzero(changed[:, k])
            old = zip(self.rows[rows].tolist(), rows.tolist(), after[rows, k].tolist(), strict=True)
            cells[column] = {line: self._read.cell(row, k, value) for line, row, value in old}
            new = zip(added, tensor[..., k][absent].tolist(), strict=True)
            cells[column] |= {row: self._read.cell(None, k, value) for row, value in new}
        if data.words is not None and (old_words := self._words()) is not None:
            lines = np.r_[self.rows, added].astype(int)
            slots = np.r_[self._codes[:, 0], places[:, 0]]
            for column, were, are in zip(
                self._layout.words, old_words.codes[slots].T, data.words.codes[slots].T, strict=True
            ):
                fills = np.isnan(were) & ~np.isnan(are)
                spelled = cells_of(are[fills], were[: len(self.rows)], self._cells[:, column])
                cells[column] = dict(zip(lines[fills].tolist(), spelled, strict=True))
        for key, found, along in zip(self._layout.keys, self._by_row, places.T.tolist(), strict=False):
            for k, times in found.added.items():
                cells[key[k]] = {row: times[at] for row, at in zip(added, along, strict=True) if at in times}
        return Changes(self._copies(places), self._followed(places), cells)

    def _words(self) -> Words | None:
        columns = self._layout.words
        if not columns:
            return None
        names = [self._names[k] for k in columns]
        asked = {find_column(name, self._names) for name in (*self._options.fill, *self._options.value)}
        read = read_words(self._cells[:, columns], names, [k in asked for k in columns])
        codes = np.full((self._row_shape[0], len(columns)), np.nan)
        codes[self._codes[:, 0]] = read.codes
        return read._replace(codes=codes)

    def _row_axis(self, key: Key) -> RowAxis:
        name = " ".join(self._names[column] for column in key)
        named, timed = bool(self.body.names and self.body.names[key[0]]), self._layout.roles[key[0]] == TIME
        alone, place = len(self._layout.keys) == 1, partial(self._place, key[0])
        return row_axis(self._cells[:, list(key)], name, named, timed, alone, self._options, place)

    def _column_axis(self) -> Axis:
        """The value columns are put in the order of this axis."""
        names = [self._names[column] for column in self._value]
        if len(set(years := list(map(year_in, names)))) == len(names):
            names = years
        axis, code = label_axis("column", names, self._options.date_format, False)
        if len(axis.labels) < len(names):
            twice = names[int(pd.Index(code).duplicated().argmax())]
            raise TnetError(f"it has two columns called {twice!r}; give each its own name")
        self._value = [self._value[k] for k in np.argsort(code)]
        return axis.as_columns()

    def _values(self) -> np.ndarray | Entries:
        lines, how = self._grid.lines[self.rows], self._options.duplicates
        hint = "add the column that tells them apart to --index, or "
        axes = self._axes[: len(self._by_row)]
        codes, numbers = combine(self._codes, self._read.numbers, how, axes, lines, hint, self._grid.unit)
        shape = (*self._row_shape, len(self._value))
        if is_sparse(shape, numbers.size):
            rows, columns = np.nonzero(~np.isnan(numbers))
            indices = np.column_stack([codes[rows], columns])[:, : len(self._axes)]
            return Entries(indices, numbers[rows, columns], shape[: len(self._axes)])
        check_size(shape)
        values = np.full(shape, np.nan)
        values[tuple(codes.T)] = numbers
        return values.reshape(shape[: len(self._axes)])

    def _limits(self, values: np.ndarray | Entries) -> np.ndarray | None:
        if isinstance(values, Entries) or not self._read.limits.any():
            return None
        limits = np.zeros((*self._row_shape, len(self._value)), bool)
        np.logical_or.at(limits, tuple(self._codes.T), self._read.limits)
        return np.asarray(limits.reshape(values.shape) & np.isnan(values))

    def _exact(self, values: np.ndarray | Entries) -> np.ndarray | None:
        """The values as objects, with large integers read digit by digit."""
        large = np.argwhere(np.abs(self._read.numbers) >= 2**53)
        if isinstance(values, Entries) or not len(large) or self._options.duplicates:
            return None
        exact = values.astype(object).reshape(*self._row_shape, -1)
        for row, k in large:
            if (digits := text(self._cells[row, self._value[k]])).lstrip("+-").isdecimal():
                exact[(*self._codes[row], k)] = int(digits)
        return exact.reshape(values.shape)

    def _real_times(self) -> np.ndarray:
        """Where axes such as year and month make a time, none is invented: no 31 June, none past the end."""
        roles, firsts = self._layout.roles, [key[0] for key in self._layout.keys]
        timed = [k for k, own in enumerate(firsts) if roles[own] == TIME or words(self._names[own]) == "time"]
        if len(timed) < 2:
            return np.array(True)
        seen = np.zeros([self._row_shape[k] for k in timed], bool)
        seen[tuple(self._codes[:, timed].T)] = True
        if not any(varies_in_length(self._axes[k].name or "") for k in timed):
            first, last = np.flatnonzero(seen)[[0, -1]]
            seen.flat[first:last] = True
        return seen.reshape([size if k in timed else 1 for k, size in enumerate(self._row_shape)])

    def _copies(self, places: np.ndarray) -> np.ndarray:
        """New rows repeat their labels, and whatever goes with one label, as a continent with a country."""
        copies = np.full((len(places), len(self._names)), -1)
        if not len(places):
            return copies
        firsts = [np.full(size, -1) for size in self._row_shape]
        for first, codes in zip(firsts, self._codes.T, strict=True):
            first[codes[::-1]] = np.arange(len(codes))[::-1]
        keyed = {column: axis for axis, key in enumerate(self._layout.keys) for column in key}
        for column in set(range(len(self._names))) - set(self._value):
            kinds = coded(self._cells[:, column])[0]
            follows = (
                axis
                for axis, first in enumerate(firsts)
                if 2 * len(first) <= len(kinds) and (kinds[first][self._codes[:, axis]] == kinds).all()
            )
            if column not in keyed and not kinds.any():
                copies[:, column] = self.rows[0]
            elif (axis := keyed.get(column, next(follows, None))) is not None:
                sources = firsts[axis][places[:, axis]]
                copies[:, column] = np.where(sources < 0, -1, self.rows[sources])
        return copies

    def _followed(self, places: np.ndarray) -> np.ndarray:
        """New rows take their places in a series that is in order, and otherwise follow the last row."""
        codes = self._codes[:, 0]
        if len(self._row_shape) == 1 and (np.diff(codes) >= 0).all():
            return np.asarray(self.rows[np.searchsorted(codes, places[:, 0]) - 1])
        return np.full(len(places), self.rows[-1])

    def _place(self, column: int, row: int) -> str:
        return f"{self._grid.name([self.rows[row]])}, column {self._names[column]!r},"
