"""Between the library's data and the protobuf messages that carry it. A bad message raises `InputError`."""

import json
from typing import TYPE_CHECKING

import numpy as np

from hubloop.errors import InputError
from hubloop.results import Column, Progress, Result, Table
from hubloop.series.series import Series
from hubloop.v1 import inputs_pb2, study_pb2

if TYPE_CHECKING:
    from hubloop.community.inputs import Inputs

# The years 1 to 9999, which are all that a calendar can show.
_INSTANTS = range(-62_135_500_000, 253_402_200_000)


def series_to_message(series: Series) -> inputs_pb2.Series:
    values = np.asarray(series.values, dtype=np.float64).tolist()
    return inputs_pb2.Series(
        start=int(series.start), step_seconds=int(series.step_seconds), values=values, unit=series.unit
    )


def series_from_message(message: inputs_pb2.Series, name: str = "") -> Series:
    place = f"Series '{name}'" if name else "A series"
    if message.step_seconds <= 0:
        raise InputError(f"{place} has step_seconds {message.step_seconds}; it must be above 0.")
    series = Series(message.start, message.step_seconds, np.array(message.values, dtype=np.float64), message.unit)
    if series.start not in _INSTANTS or series.end not in _INSTANTS:
        raise InputError(f"{place} lies outside the calendar. Its start counts seconds since 1970-01-01 UTC.")
    if np.isinf(series.values).any():
        raise InputError(f"{place} has an infinite value at position {int(np.isinf(series.values).argmax())}.")
    return series


def inputs_to_message(inputs: "Inputs") -> inputs_pb2.Inputs:
    return inputs_pb2.Inputs(
        community_json=_community_json(inputs),
        series={name: series_to_message(series) for name, series in inputs.series.items()},
        notes=inputs.notes,
    )


def _community_json(inputs: "Inputs") -> str:
    from hubloop.community.variants import content_of

    return json.dumps(content_of(inputs.community))


def inputs_from_message(message: inputs_pb2.Inputs) -> "Inputs":
    from hubloop.community.checks import check
    from hubloop.community.faults import refusal
    from hubloop.community.inputs import Inputs
    from hubloop.community.schema import Community
    from hubloop.community.validation import validated

    try:
        content = json.loads(message.community_json)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The request's inputs.community_json is not JSON: {error}.") from error
    community, faults = validated(Community, content)
    if community is None:
        raise refusal(faults, "The request's community")
    # A protobuf map has no order, and results must not depend on the one it happens to have.
    series = {name: series_from_message(message.series[name], name) for name in sorted(message.series)}
    inputs = Inputs(community, series, tuple(message.notes))
    check(inputs)
    return inputs


def table_to_message(name: str, table: Table) -> study_pb2.Table:
    message = study_pb2.Table(name=name, starts=[] if table.starts is None else np.asarray(table.starts).tolist())
    for column in table.columns:
        if len(column.values) and isinstance(column.values[0], str):
            message.columns.add(path=column.path, texts=[str(text) for text in column.values])
        else:
            message.columns.add(path=column.path, numbers=np.asarray(column.values, dtype=np.float64).tolist())
    return message


def table_from_message(message: study_pb2.Table) -> Table:
    columns = [
        Column(tuple(column.path), list(column.texts) if column.texts else np.array(column.numbers, dtype=np.float64))
        for column in message.columns
    ]
    return Table(columns, np.array(message.starts, dtype=np.int64) if message.starts else None)


def result_to_message(result: Result) -> study_pb2.Result:
    tables = [table_to_message(name, table) for name, table in result.tables.items()]
    return study_pb2.Result(summary_json=json.dumps(_plain(result.summary), allow_nan=False), tables=tables)


def result_from_message(message: study_pb2.Result) -> Result:
    tables = {table.name: table_from_message(table) for table in message.tables}
    return Result(json.loads(message.summary_json or "{}"), tables)


def _plain(value: object) -> object:
    """What JSON can hold: numpy's types become Python's, and a number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if -np.inf < value < np.inf else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "items"):
        return {key: _plain(item) for key, item in value.items()}
    return value


def progress_to_message(progress: Progress) -> study_pb2.Progress:
    return study_pb2.Progress(stage=progress.stage, done=progress.done, gap=progress.gap)


def progress_from_message(message: study_pb2.Progress) -> Progress:
    done, gap = (message.done if message.HasField("done") else None), (message.gap if message.HasField("gap") else None)
    return Progress(message.stage, done, gap)
