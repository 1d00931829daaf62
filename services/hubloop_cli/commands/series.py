"""`hubloop series`."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hubloop.errors import InputError
from hubloop_cli.main import printable
from hubloop_cli.options import Json

if TYPE_CHECKING:
    from hubloop.series.reading import Reading


def _text(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, a workbook, JSON, Parquet, EPW or TMY3.")],
    column: Annotated[str | None, _text("NAME", "The column's name, or a unique beginning of it.")] = None,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="Such as kW, kWh or EUR/MWh.")] = None,
    timezone: Annotated[str | None, _text("ZONE", "Of stamps that state none: Europe/Berlin, or UTC+1.")] = None,
    stamps: Annotated[str | None, _text("start|end", "Which end of its interval a stamp marks.")] = None,
    cumulative: Annotated[bool, typer.Option("--cumulative", help="The values are a meter's readings.")] = False,
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook, or the table within JSON.")] = None,
    where: Annotated[list[str] | None, _text("COLUMN=PATTERN", "Only these rows. * stands for any text.")] = None,
    gaps: Annotated[str, _text("refuse|interpolate|zero", "With refuse, gaps are only counted here.")] = "refuse",
    date_order: Annotated[str | None, _text("dmy|mdy|ymd", "How to read 03/04/2024.")] = None,
    decimal: Annotated[str | None, _text("point|comma", "How to read 1,234.")] = None,
    encoding: Annotated[str | None, _text("NAME", "Of a file that is not Unicode, such as cp1250.")] = None,
    start: Annotated[str | None, _text("TIME", "The first stamp, for a file that has none.")] = None,
    step: Annotated[str | None, _text("DURATION", "Resample to this step. With --start, the file's step.")] = None,
    as_json: Json = False,
) -> None:
    """Show how a data file is read."""
    from hubloop.series.options import ReadOptions
    from hubloop.series.reading import read
    from hubloop.studies.values import step_seconds

    if wrong := [condition for condition in where or () if "=" not in condition]:
        raise InputError(f'--where {wrong[0]}: give a column and a pattern, as in --where "Register=Offtake*".')
    options = ReadOptions(
        column=column,
        unit=unit,
        timezone=timezone,
        stamps=_choice(stamps, "--stamps", "start", "end"),
        cumulative=cumulative,
        sheet=sheet,
        where=tuple((name.strip(), pattern) for name, _, pattern in (text.partition("=") for text in where or ())),
        gaps=_choice(gaps, "--gaps", "refuse", "interpolate", "zero"),
        date_order=_choice(date_order, "--date-order", "dmy", "mdy", "ymd"),
        decimal=_choice(decimal, "--decimal", "point", "comma"),
        encoding=encoding,
        start=start,
        step_seconds=step_seconds(step) or None,
    )
    try:
        reading = read(file, options)
    except InputError as error:
        raise InputError(_with_flags(str(error))) from error
    summary = _summary(reading)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        _show(file, reading, summary)


def _choice(value: str | None, option: str, *choices: str) -> Any:
    if value is not None and value.lower() not in choices:
        raise InputError(f"{option} {value}: give one of {', '.join(choices)}.")
    return value and value.lower()


def _with_flags(message: str) -> str:
    """The reader names options as the community file spells them."""

    def flag(match: re.Match[str]) -> str:
        value = re.sub(r"^\{(.*?): (.*)\}$", r"\1=\2", match[2] or "")
        value = "" if value == "true" else value if re.fullmatch(r"[\w/:+.-]*", value) else f'"{value}"'
        return f"--{match[1].replace('_', '-')} {value}".strip()

    return re.sub(r"`([a-z_]+)(?:: ([^`]*))?`", flag, message)


def _summary(reading: "Reading") -> dict[str, Any]:
    import numpy as np

    from hubloop.series.repairs import gaps_text
    from hubloop.times import HOUR, utc_text

    values, step, notes = reading.values, reading.step_seconds, list(reading.notes)
    if (missing := np.isnan(values)).any():
        notes.append(f"No value for {gaps_text(missing, reading.start, step, reading.zone)}. `gaps` can fill them.")
    if not reading.unit:
        doubt = ", and at this step kW and kWh differ" if step != HOUR else ""
        notes.append(f"The file states no unit{doubt}. Give it with `unit`.")
    if reading.looks_cumulative:
        notes.append("The values never fall. If they are a meter's readings, give `cumulative: true`.")
    if reading.is_typical:
        notes.append("This is a typical year. In a community it is laid onto the time axis, whatever its year.")
    known = values[~missing]
    return {
        "column": reading.column,
        "intervals": len(values),
        "step_minutes": step // 60 if step % 60 == 0 else step / 60,
        "first_start": utc_text(reading.start),
        "last_start": utc_text(reading.start + step * (len(values) - 1)),
        "timezone": reading.zone,
        "missing": int(missing.sum()),
        "unit": reading.unit,
        **{
            how.__name__: float(f"{how(known):.12g}") + 0.0 if len(known) else None
            for how in (np.sum, np.min, np.max, np.mean)
        },
        "notes": [_with_flags(note) for note in notes],
    }


def _show(file: Path, reading: "Reading", summary: dict[str, Any]) -> None:
    from hubloop.times import duration_text, local_text
    from hubloop_cli.plot import plot

    series = reading.series()
    since, until = (local_text(at, reading.zone) for at in (series.start, series.end))
    figures = ", ".join(
        f"{key} {summary[key]:,.7g}" for key in ("sum", "min", "mean", "max") if summary[key] is not None
    )
    converted = (
        f", used as {series.unit}" if series.unit not in (reading.unit, "1") and "money" not in series.unit else ""
    )
    lines = [
        f"{file}: {reading.column}\n",
        f"  Time    {since} to {until}, {reading.zone}",
        f"  Steps   {summary['intervals']:,} of {duration_text(reading.step_seconds)}, {summary['missing']:,} missing",
        f"  Unit    {reading.unit or 'not stated'}{converted}",
        f"  Values  {figures}\n",
        *plot(reading.values, since, until),
        *(["\nNotes", *(f"  {note}" for note in summary["notes"])] if summary["notes"] else []),
    ]
    print(printable("\n".join(lines)))
