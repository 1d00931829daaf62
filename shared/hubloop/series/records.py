"""The tables within JSON: lists of records, lists of rows, parallel lists, and mappings from stamps."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any, TypeAlias

from hubloop.errors import InputError
from hubloop.series.grid import Grid, cell_text, gather
from hubloop.series.limits import MAX_COLUMNS, check_size
from hubloop.series.stamps import kind_of

_Path: TypeAlias = tuple[str, ...]
_Found: TypeAlias = tuple[_Path, list[str], list[Any]]
_MOST_DEPTH = 12
_MOST_TABLES = 1000


def read_json(text: str, name: str) -> list[Grid]:
    """Every table, with its path as the name of its sheet. Values outside the tables become `path: value` lines."""
    about: list[str] = []
    found = list(islice(_tables(_parsed(text, name), (), about), _MOST_TABLES))
    grids = []
    for path, headings, rows in found:
        check_size(name, len(headings), MAX_COLUMNS, "columns")
        sheet = ".".join(path)
        place = f"{name}, table '{sheet}'" if len(found) > 1 else name
        values = ([row.get(key) for key in headings] if isinstance(row, dict) else row for row in [headings, *rows])
        texts = ([cell_text(None if isinstance(cell, list | dict) else cell) for cell in row] for row in values)
        grids.append(Grid(place, *gather(enumerate(texts), place), "record", sheet=sheet, about="\n".join(about)))
    return grids


def _parsed(text: str, name: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        documents, position, decoder = [], 0, json.JSONDecoder()
        while (position := json.decoder.WHITESPACE.match(text, position).end()) < len(text):  # type: ignore[attr-defined]
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
        return documents
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: the JSON is nested too deeply, or holds an endless number.") from None


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _MOST_DEPTH:
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _records(path: _Path, records: list[dict[str, Any]]) -> _Found:
    flat = [_flat(record) for record in records]
    return path, list(dict.fromkeys(key for record in flat for key in record)), flat


def _tables(node: Any, path: _Path, about: list[str]) -> Iterator[_Found]:
    if len(path) > _MOST_DEPTH:
        return
    if isinstance(node, dict):
        yield from _within_mapping(node, path, about)
    elif not isinstance(node, list):
        about.append(f"{'.'.join(path)}: {node}")
    elif node and all(isinstance(item, list) for item in node):
        yield path, [], node
    elif node and all(isinstance(item, dict) for item in node):
        yield _records(path, node)
        if any(isinstance(value, list) for value in _flat(node[0]).values()):
            for index, item in enumerate(node[:_MOST_TABLES], 1):
                yield from _tables(item, (*path, str(index)), about)
    elif node and not path:
        yield path, ["value"], [[item] for item in node]


def _within_mapping(node: dict[str, Any], path: _Path, about: list[str]) -> Iterator[_Found]:
    if node and all(kind_of(key) not in ("", "time", "serial") for key in islice(node, 5)):
        name = path[-1] if path else "value"
        yield _records(path, [{"time": k, **(v if isinstance(v, dict) else {name: v})} for k, v in node.items()])
        return
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    rows = lists.get("data") or lists.get("values") or lists.get("rows") or []
    if "columns" in lists and rows and all(isinstance(row, list) for row in rows):
        headings = [str(heading) for heading in lists["columns"]]
        if len(lists.get("index", ())) == len(rows):
            headings, rows = ["time", *headings], [[at, *row] for at, row in zip(lists["index"], rows, strict=True)]
        yield path, headings, rows
        return
    columns = {key: value for key, value in lists.items() if not isinstance(value[0], list | dict)}
    longest = max(map(len, columns.values()), default=0)
    if columns := {key: value for key, value in columns.items() if len(value) == longest}:
        yield path, list(columns), list(zip(*columns.values(), strict=True))
    for key, value in node.items():
        yield from _tables(value, (*path, key), about)
