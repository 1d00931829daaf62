"""Workbooks (xlsx, xls, ods) and Parquet files."""

import io
import re
import zipfile

import numpy as np

from hubloop.errors import InputError
from hubloop.series.grid import Grid, cell_text, gather, joined
from hubloop.series.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_SHEET_CELLS, check_size


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(data: bytes, name: str) -> list[Grid]:
    """A formula counts as the value that was saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    grids = []
    try:
        if data.startswith(b"PK"):
            _check_extent(data, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        for sheet in sheets:
            rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            place = f"{name}, sheet '{sheet}'" if len(sheets) > 1 else name
            texts = ([cell_text(value) for value in row] for row in rows)
            grids.append(Grid(place, *gather(enumerate(texts, 1), place), row_word="row", sheet=sheet))
    except (CalamineError, zipfile.BadZipFile, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is a damaged or locked workbook, or none at all: {error}.") from None
    return grids


def _check_extent(data: bytes, name: str) -> None:
    """One stray value in a far corner would make the reader claim all memory."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    for part in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
            cells = re.findall(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', archive.read(part))
            letters, rows = {letters for letters, _ in cells}, max((int(row) for _, row in cells), default=0)
            width = max((sum((c - 64) * 26**n for n, c in enumerate(word[::-1])) for word in letters), default=0)
            check_size(name, rows * width, MAX_SHEET_CELLS, "cells between a sheet's first corner and its last")


def read_parquet(data: bytes, name: str) -> Grid:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        check_size(name, rows, MAX_ROWS, "rows")
        check_size(name, width, MAX_COLUMNS, "columns")
        check_size(name, rows * width, MAX_CELLS, "cells")
        table = file.read()
        columns = []
        for heading, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
                continue
            if pa.types.is_timestamp(column.type) and column.type.tz:
                column = column.cast(pa.timestamp(column.type.unit, "UTC"))
            columns.append(joined([heading, *(cell or "" for cell in column.cast(pa.string()).to_pylist())]))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {error}.") from None
    return Grid(name, columns, np.arange(rows + 1, dtype=np.int64), row_word="row")
