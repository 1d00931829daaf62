"""Write docs/fields.md and docs/community.schema.json from the schema. With --check, fail if they are out of date."""

import inspect
import json
import sys
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

from hubloop.assets.registry import TYPES
from hubloop.community.descriptions import field_descriptions
from hubloop.community.fields import DailyPattern, Section, SeriesUse, Tariff
from hubloop.community.json_schema import json_schema
from hubloop.community.schema import Community
from hubloop.community.sources import SeriesSource
from hubloop.community.walk import measure_in
from hubloop.durations import hours

DOCS = Path(__file__).parent.parent / "docs"
INTRODUCTION = """# Fields

Every field of the [community file](community-file.md). `make docs` generates this page from the schema.

A number with a unit may be written in any other unit of its kind. *Money* is the community's currency, and *size* the
unit of the asset's size. A *varying* value is a number, a series' name, or one of [series use](#series-use),
[daily pattern](#daily-pattern) and [tariff](#tariff). Beside the fields below, the file has [`series`](#series-source)
and [`templates`](community-file.md#templates-and-repeats), and `weather` takes a [file](series.md#weather).
"""
WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false", date: "date", datetime: "time"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<", "lowest": "≥", "highest": "≤"}
ASSETS = {kind: name for name, kind in TYPES.items()}


def title(section: type) -> str:
    words = "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in section.__name__)
    return ASSETS.get(section) or words.strip().capitalize()


def link(section: type) -> str:
    return f"[{title(section).lower()}](#{title(section).lower().replace(' ', '-')})"


def parts(annotation: Any) -> Iterator[Any]:
    """An annotation, and all the types and marks within it."""
    yield annotation
    for part in annotation.metadata if isinstance(annotation, FieldInfo) else get_args(annotation):
        yield from parts(part)


def is_section(part: Any) -> bool:
    return isinstance(part, type) and get_origin(part) is None and issubclass(part, Section)


def kind_of(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), [part for part in get_args(annotation) if part is not NoneType]
    if origin is Annotated:
        return kind_of(arguments[0])
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin is dict:
        return f"by name: {kind_of(arguments[1])}"
    if origin is tuple:
        return f"list of {kind_of(arguments[0])}" if ... in arguments else f"[{', '.join(map(kind_of, arguments))}]"
    if origin is None:
        return link(annotation) if is_section(annotation) else WORDS.get(annotation, "text")
    if any(part is SeriesUse for part in parts(annotation)) and len(arguments) > 3:
        return "varying"
    if len(arguments) == len(ASSETS):
        return "[asset](#assets)"
    return " or ".join(dict.fromkeys(map(kind_of, arguments)))


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, Section) or value in ((), {}, ""):
        return ""
    if isinstance(value, tuple):
        return "all" if len(value) in (7, 12) else f"`{json.dumps(value, default=str)}`"
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value, default=str).strip(chr(34))}`"


def row(name: str, field: FieldInfo, description: str) -> str:
    marks = [*parts(field), *parts(field.annotation)]
    is_duration = any(isinstance(mark, BeforeValidator) and mark.func is hours for mark in marks)
    measure = measure_in([*field.metadata, field.annotation])
    kind = kind_of(field.annotation).replace("number", "duration" if is_duration else "number")
    bounds = (
        f"{sign} {getattr(mark, key):g}"
        for mark in marks
        for key, sign in BOUNDS.items()
        if getattr(mark, key, None) is not None
    )
    if "list" not in kind:
        kind = ", ".join([kind, *dict.fromkeys(bounds)]).replace("≥ 0, > 0", "> 0").replace("≥ 0, ≤ 1, > 0", "> 0, ≤ 1")
    unit = "h" if is_duration else measure.unit if measure and measure.unit != "1" else ""
    meaning = " ".join(description.split()).replace("|", "\\|")
    return f"| `{field.alias or name}` | {kind} | {unit} | {default_of(field)} | {meaning} |"


def table(rows: list[str]) -> list[str]:
    return (
        ["| Field | Value | Unit | Default | Meaning |", "| --- | --- | --- | --- | --- |", *rows, ""] if rows else []
    )


def rows_of(section: type[Section]) -> dict[str, str]:
    fields = {name: field for name, field in section.model_fields.items() if name != "type" or section not in ASSETS}
    return {name: row(name, field, field_descriptions(section).get(name, "")) for name, field in fields.items()}


def described(section: type[Section], level: str, rows: list[str], more: str = "") -> list[str]:
    summary = " ".join(inspect.cleandoc(section.__doc__ or "").split("\n\n")[0].split()).replace("*", "\\*")
    return [
        f"{level} {title(section)}",
        "",
        *([text, ""] if (text := f"{summary} {more}".strip()) else []),
        *table(rows),
    ]


def asset_pages() -> list[str]:
    """Fields that the same four or more types share are listed once."""
    holders: dict[str, list[type[Section]]] = {}
    for kind in ASSETS:
        for text in rows_of(kind).values():
            holders.setdefault(text, []).append(kind)
    groups: dict[tuple[type[Section], ...], list[str]] = {}
    for text, kinds in holders.items():
        if len(kinds) > 3:
            groups.setdefault(tuple(kinds), []).append(text)
    lines = ["## Assets", "", f"`type` is one of {', '.join(map(link, ASSETS))}.", "", "### Shared fields", ""]
    for kinds_of_group, rows in groups.items():
        absent = [kind for kind in ASSETS if kind not in kinds_of_group]
        names = ", ".join(f"`{ASSETS[kind]}`" for kind in min(absent, list(kinds_of_group), key=len))
        whose = (
            "every type" if not absent else f"every type but {names}" if len(absent) <= len(kinds_of_group) else names
        )
        lines += [f"For {whose}:", "", *table(rows)]
    for kind in ASSETS:
        own = [text for text in rows_of(kind).values() if len(holders[text]) <= 3]
        size = f"Its size is in {kind.size_unit}. " if "size" in kind.model_fields else ""
        lines += described(kind, "###", own, f"{size}See also the [shared fields](#shared-fields).")
    return lines


def fields_page() -> str:
    sections: list[type[Section]] = [Community, SeriesSource, SeriesUse, DailyPattern, Tariff]
    for section in sections:
        for field in section.model_fields.values():
            sections += [
                part for part in dict.fromkeys(parts(field.annotation)) if is_section(part) and part not in sections
            ]
    lines = [INTRODUCTION]
    for section in sections:
        if section not in ASSETS:
            lines += described(section, "##", list(rows_of(section).values()))
    return "\n".join([*lines, *asset_pages()])


def main() -> int:
    files = {"fields.md": fields_page(), "community.schema.json": json.dumps(json_schema(), indent=1) + "\n"}
    stale = [
        name for name, text in files.items() if not (DOCS / name).exists() or (DOCS / name).read_text("utf-8") != text
    ]
    if "--check" in sys.argv[1:]:
        for name in stale:
            print(f"docs/{name} is out of date, so run `make docs`.")
        return bool(stale)
    for name in stale:
        (DOCS / name).write_text(files[name], "utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
