"""CSV and its relatives. The output is the input, byte for byte, but for the gaps and the rows added."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import chain, pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from tnet.core.errors import TnetError
from tnet.core.limits import check_memory
from tnet.io.dataset import Dataset, Options
from tnet.io.panels import names_a_time
from tnet.io.storage.text import Decoded, decode
from tnet.io.tables.body import Body, find_body
from tnet.io.tables.cells import any_number, is_gap, is_word, text
from tnet.io.tables.dates import is_time
from tnet.io.tables.grid import BYTES_A_CELL, Grid
from tnet.io.tables.header import BELOW, TOP
from tnet.io.tables.new_table import as_frame, has_names
from tnet.io.tables.table import Table

_BYTES_A_CHARACTER = 30  # of memory, while parsing
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".tab": "\t"}
_COMMENT = re.compile(r"#( |\s*$)")


class _Source(NamedTuple):
    """`records` is the text of each of the grid's rows, line end included."""

    grid: Grid
    records: list[str]
    decoded: Decoded


def read(path: Path, options: Options) -> Dataset:
    source = _load(path, options)
    guess = f"it is not UTF-8 and was read as {source.decoded.encoding}; if names look wrong, add --encoding"
    body = find_body(source.grid.marked(options.missing_text), options)
    _check_widths(source, body)
    return Table(source.grid, options, body).dataset(notes=(guess,) if source.decoded.guessed else ())


def read_grid(path: Path, options: Options) -> Grid:
    return _load(path, options).grid


def update(data: Dataset, source: Path, target: Path) -> None:
    grid, records, decoded = _load(source, data.options)
    table, separator = Table(grid, data.options), grid.separator
    copies, after, cells = table.changes(data)

    @cache
    def old(row: int) -> list[str]:
        return _raw_fields(records[row].rstrip("\r\n"), separator)

    fields, width = {}, max(len(old(int(table.rows[0]))), max(cells, default=0) + 1)
    for row, sources in enumerate(copies.tolist(), len(records)):
        copied = ["".join(old(source)[k : k + 1]) if source >= 0 else "" for k, source in enumerate(sources)]
        fields[row] = copied if any(copied[width:]) else copied[:width]
    for column, new in cells.items():
        known = (row for row in table.rows.tolist() if not is_gap(grid.cells[row, column]))
        blank = "".join(old(int(table.rows[0]))[column : column + 1])  # even that may have quotes
        spell = _spelling(next((old(row)[column] for row in known), blank), separator)
        for row, cell in new.items():
            if row not in fields:
                fields[row] = list(old(row))
            if len(fields[row]) <= column:
                fields[row] += [""] * (column + 1 - len(fields[row]))
            fields[row][column] = spell(cell)
    ending = _ending(records[0]) or "\n"
    lines = [[separator.join(fields[k]) + _ending(r) if k in fields else r] for k, r in enumerate(records)]
    for row, above in enumerate(after.tolist(), len(records)):
        lines[above].append(
            ("" if _ending(lines[above][-1]) else ending) + separator.join(fields[row]) + ending
        )
    content, wanted = "".join(chain.from_iterable(lines)), _SEPARATORS.get(target.suffix.lower(), separator)
    if wanted != separator and target.suffix.lower() != source.suffix.lower():
        rows = _reader(io.StringIO(content, newline="").readlines(), separator)
        csv.writer(buffer := io.StringIO(), delimiter=wanted, lineterminator=ending).writerows(rows)
        content = buffer.getvalue()
    target.write_bytes(decoded.mark + content.encode(decoded.encoding))


def _spelling(like: str, separator: str) -> Callable[[Any], str]:
    """Makes a new cell a field that is indented and quoted like another of its column."""
    always_quoted = like.lstrip().startswith('"') and separator not in like.strip()
    indent = like[: len(like) - len(like.lstrip(" "))]

    def field(cell: Any) -> str:
        content = ("nan" if separator == " " else "") if cell is None else str(cell)
        is_quoted = any(mark in content for mark in (separator, '"', "\n")) or (always_quoted and content)
        return indent + ('"{}"'.format(content.replace('"', '""')) if is_quoted else content)

    return field


def create(data: Dataset, target: Path) -> None:
    save(as_frame(data), target)


def save(frame: pd.DataFrame, target: Path) -> None:
    with open(target, "w", encoding="utf-8", newline="") as file:
        print_frame(frame, file, "," if target.suffix.lower() == ".csv" else "\t")


def print_frame(frame: pd.DataFrame, file: IO[str], separator: str = ",") -> None:
    frame = frame.apply(lambda column: column.map(_inert) if column.dtype.kind == "O" else column)
    header = has_names(frame) and list(map(_inert, frame.columns))
    frame.to_csv(
        file, sep=separator, header=header, index=False, lineterminator="\n", na_rep="" if header else "nan"
    )


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(cell, str) and cell.startswith(tuple("=+-@")) and any_number(cell) is None
    return f"'{cell}" if risky else cell


def _load(path: Path, options: Options) -> _Source:
    check_memory(path.stat().st_size * _BYTES_A_CHARACTER, "reading this table", "cut it into smaller parts")
    decoded = decode(path.read_bytes(), options.encoding)
    lines = io.StringIO(decoded.text, newline="").readlines()
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    top = next((k for k, line in enumerate(lines) if not _COMMENT.match(line)), 0)
    separator = declared[1] if declared else _separator(lines[top : top + 200], path.suffix.lower())
    reader, rows, starts = _reader(lines, separator), [], [0]
    csv.field_size_limit(max(csv.field_size_limit(), min(len(decoded.text), 2**31 - 1)))
    for row in reader:
        rows.append(row)
        starts.append(reader.line_num)
    records = ["".join(lines[start:stop]) for start, stop in pairwise(starts)]
    if rows and starts[-1] - starts[-2] > 1 and records[-1].count('"') % 2:
        raise TnetError(f"a quote opened on line {starts[-2] + 1} is never closed; close or remove it")
    if declared:
        rows[0] = []
    for k in range(top if starts[top : top + 1] == [top] and top < len(rows) else 0):
        # Comments, of which NumPy makes the last a header.
        names: list[str] = next(_reader([lines[k][2:]], separator), [])
        rows[k] = names if k == top - 1 and len(names) == len(rows[top]) else []
    _align_head(rows, separator)
    check_memory(len(rows) * max(map(len, rows), default=0) * BYTES_A_CELL / 4, "this table", "cut it up")
    return _Source(Grid.of(rows, [start + 1 for start in starts[:-1]], "line", separator), records, decoded)


def _align_head(rows: list[list[str]], separator: str) -> None:
    """Mend the rows above the numbers. R names no first column, and titles or details may split anyhow."""
    top = [row for row in rows[1:BELOW] if row]
    if top and {len(row) - 1 for row in top} == {len(rows[0])} and all(map(is_word, rows[0])):
        is_title = len(rows[0]) == 1 and all(map(is_word, top[0]))
        is_named = is_title or (is_time(top[0][0]) and names_a_time(rows[0][0]))
        if len({row[0] for row in top}) == len(top) < 2 * sum(bool(row[-1]) for row in top) and not is_named:
            rows[0].insert(0, "")
        return
    used = [
        len(row) - next((k for k, cell in enumerate(row[::-1]) if cell), len(row)) for row in rows[:BELOW]
    ]
    usual = Counter(map(len, top[len(top) // 2 :])).most_common(1)[0][0] if top else 0
    first = next((k for k, row in enumerate(rows[:TOP]) if len(row) == usual > 2 * sum(map(is_word, row))), 0)
    named = [k for k in range(first) if len(rows[k]) == usual and rows[k][-1][-1:] != "."]
    if separator == " " and (named or all(any(map(is_word, row)) for row in rows[:first] if row)):
        for k, row in enumerate(rows[:first]):  # a shorter row under the names holds some columns' units
            rows[k] = (
                row if k in named[-2:] or not row else [] if k > max(named, default=k) else [" ".join(row)]
            )
        return
    # A small table of details may stand on top of the names: wider than they are, or narrower than the rest.
    heads = (k for k in range(2, min(TOP, len(used) - 1)) if 1 < used[k] == sum(map(is_word, rows[k])))
    head = next((k for k in heads if len(rows[k]) == usual), 0)
    if not head or any(map(is_word, rows[head + 1][1:])) or all(map(is_word, chain(*rows[:head]))):
        return
    if min(used[:head]) > used[head] >= max(used[head:]) or max(map(len, rows[:head])) < usual:
        rows[:head] = [[": ".join(row)] for row in rows[:head]]


def _reader(lines: list[str], separator: str) -> Any:
    source = (line.strip(" \r\n") + "\n" for line in lines) if separator == " " else lines
    return csv.reader(source, delimiter=separator, skipinitialspace=True)


def _separator(lines: list[str], suffix: str) -> str:
    """The one that splits the most rows alike. A comma may be a decimal mark, so it loses a tie."""

    def agreement(separator: str) -> float:
        try:
            widths = Counter(len(row) for row in _reader(lines, separator) if row)
        except csv.Error:
            return 0
        split = [count for width, count in widths.items() if width > 1]
        return sum(split) + max(split, default=0) / (len(lines) + 1)

    best = max("\t;,|", key=agreement)
    if agreement(best) >= sum(1 for line in lines if line.strip()) / 2:
        return best
    return (
        " "
        if agreement(" ") and (suffix in (".txt", ".dat", ".data") or agreement(" ") >= len(lines))
        else ","
    )


def _check_widths(source: _Source, body: Body) -> None:
    """A stray or lost separator moves every later value of its row into the wrong column."""
    cells = source.grid.cells
    widths = source.grid.widths()
    separator, last = source.grid.separator, body.rows[-1]
    usual = int(widths[list(body.head)].max() if body.head else np.bincount(widths[body.rows]).argmax())
    if (
        not _ending(source.records[last])
        and len(body.rows) > 2
        and widths[last] < widths[body.rows[:-1]].min()
    ):
        raise TnetError(
            f"it is cut off in {source.grid.name([last])}; copy it again, or end that line if it is whole"
        )
    # Some programs leave out empty fields at the end of a row, but spaces cannot show which are missing.
    exact = separator == " " or not body.names
    for row in body.rows[widths[body.rows] != usual]:
        extra = [cell for cell in cells[row, usual:] if text(cell)]
        is_remark = separator == " " and all(map(is_word, extra))  # such as Provisional
        if (extra and not is_remark) or (exact and 0 < widths[row] < usual):
            cure = f"put quotes round any field that holds {separator!r}"
            cure = cure if np.ptp(widths[body.rows]) or len(body.rows) < 2 else "give every column a name"
            raise TnetError(
                f"{source.grid.name([row])} has {widths[row]} fields and the "
                f"{'header' if body.names else 'others'} {usual}; "
                + (cure if widths[row] > usual else "write NaN in each gap")
            )


def _raw_fields(record: str, separator: str) -> list[str]:
    """The fields with their quotes and padding."""
    if separator != " " and '"' not in record:
        return record.split(separator)
    other = f"[^{re.escape(separator)}]*"
    field = re.compile(f' *(?:"(?:[^"]|"")*")?{other}')
    record = record.rstrip(" ") if separator == " " else record
    fields, start = [], 0
    while start <= len(record) and (found := field.match(record, start)):
        fields.append(found[0])
        start = found.end() + 1
    return fields


def _ending(record: str) -> str:
    return record[len(record.rstrip("\r\n")) :]
