"""Excel workbooks. openpyxl reads them and writes new ones; `workbook_patch` fills the gaps in a copy."""

from __future__ import annotations

import warnings
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from tnet.core.errors import TnetError, require
from tnet.core.limits import check_memory
from tnet.io.dataset import Dataset, Options, choose
from tnet.io.tables.cells import is_gap, is_numeric
from tnet.io.tables.grid import BYTES_A_CELL, Grid
from tnet.io.tables.new_table import as_frame, has_names
from tnet.io.tables.table import Table
from tnet.io.tables.workbook_patch import patch

_ROWS, _COLUMNS = 1_048_576, 16_384
_BYTES_AN_XML_CELL = 2500
_BYTES_A_CHARACTER = 60  # of memory, for each of the sheets' XML


def read(path: Path, options: Options) -> Dataset:
    name, grid, blanks = _load(path, options.variable)
    note = f"formulas with a blank or an error, as in {', '.join(blanks[:3])}, are gaps; a fill replaces one"
    return Table(grid, options).dataset(name, (note,) if blanks else ())


def read_grid(path: Path, options: Options) -> Grid:
    return _load(path, options.variable)[1]


def update(data: Dataset, source: Path, target: Path) -> None:
    name, grid, _ = _load(source, data.variable)
    table = Table(grid, data.options)
    changes = table.changes(data)
    _check_fits(len(grid.cells) + len(changes.copies), grid.cells.shape[1])
    check_memory((grid.cells.size + changes.copies.size) * _BYTES_AN_XML_CELL, "this sheet", "write .csv")
    patch(source, target, name, table.rows, len(grid.cells), changes)


def create(data: Dataset, target: Path) -> None:
    save(as_frame(data), target)


def save(frame: pd.DataFrame, target: Path) -> None:
    _check_fits(len(frame) + 1, frame.shape[1])
    openpyxl = require("openpyxl", "excel")
    book = openpyxl.Workbook()
    rows = frame.astype(object).to_numpy().tolist()
    for row in [list(frame.columns), *rows] if has_names(frame) else rows:
        book.active.append([_cell(openpyxl, book.active, value, has_names(frame)) for value in row])
    book.save(target)


def _cell(openpyxl: Any, sheet: Any, value: Any, named: bool) -> Any:
    if pd.isna(value):
        return None if named else "NaN"  # an empty edge of a bare matrix would be lost
    if isinstance(value, int | float) or (isinstance(value, pd.Timestamp) and value.tzinfo is None):
        return value
    cell = openpyxl.cell.Cell(sheet, value=openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
    cell.data_type = "s"  # or text that starts with = would become a formula
    return cell


def _check_fits(rows: int, columns: int) -> None:
    if rows > _ROWS or columns > _COLUMNS:
        raise TnetError(
            f"a sheet holds {_ROWS:,} rows and {_COLUMNS:,} columns, and this takes {rows:,} and "
            f"{columns:,}; write .csv or .parquet"
        )


def _load(path: Path, asked: str | None) -> tuple[str, Grid, list[str]]:
    """The sheet's name, its cells, and the addresses of formulas that show a gap."""
    openpyxl = require("openpyxl", "excel")
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist() if member.filename.endswith(".xml"))
    check_memory(size * _BYTES_A_CHARACTER, "reading this workbook", "save the sheet as CSV")
    with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):  # about parts it would not save
        book = openpyxl.load_workbook(file, data_only=True)
        sheets = [sheet for sheet in book.worksheets if asked or sheet.sheet_state == "visible"]
        grids = {sheet.title: _grid(sheet) for sheet in sheets}
        shapes = {name: grid.cells.shape for name, grid in grids.items()}
        numeric = {name: shapes[name] for name, grid in grids.items() if _has_values(grid)}
        name = choose(shapes if asked or not numeric else numeric, asked, "sheet")
        # A formula that was never calculated has no result, which must not pass for a gap.
        cells, formulas = grids[name].cells, openpyxl.load_workbook(file, read_only=True)[name]
        formulas.reset_dimensions()
        blanks, rows = [], formulas.iter_rows(max_row=len(cells) or 1)
        for cell in (
            cell for row in rows for cell in row if cell.data_type == "f" and cell.column <= cells.shape[1]
        ):
            result = book[name].cell(cell.row, cell.column)
            if result.value is None and result.data_type == "n":
                cells[cell.row - 1, cell.column - 1] = cell.value if isinstance(cell.value, str) else "=…"
            elif is_gap(result.value):
                blanks.append(cell.coordinate)
    return name, grids[name], blanks


def _grid(sheet: Any) -> Grid:
    # Empty cells that only have a style may lie a million rows down, so the sheet's own extent is no guide.
    used = [place for place, cell in vars(sheet)["_cells"].items() if cell.value is not None]
    lines, columns = zip(*used or [(1, 1)], strict=True)
    height, left, width = max(lines), min(columns), max(columns)
    check_memory(height * width * BYTES_A_CELL, "this sheet", "delete its stray cells")
    rows = [list(row) for row in sheet.iter_rows(1, height, 1, width, values_only=True)]
    # A label merged down several rows belongs to each of them.
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row] if merged.min_col == merged.max_col <= width else ():
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        # Text merged across the whole sheet is a title or a section's heading, never a row of gaps.
        if merged.min_col <= left < width <= merged.max_col and merged.min_row <= height:
            first = rows[merged.min_row - 1][merged.min_col - 1]
            rows[merged.min_row - 1][merged.min_col - 1] = None if isinstance(first, str) else first
    return Grid.of(rows, range(1, height + 1), "row")


def _has_values(grid: Grid) -> bool:
    return any(is_numeric(column) for column in grid.cells[1:].T)
