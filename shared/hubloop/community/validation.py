"""Validating a section, with pydantic's complaints put into a user's words."""

from collections.abc import Iterator
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hubloop.community.faults import Fault, FieldPath
from hubloop.community.fields import Section
from hubloop.spelling import nearest, offer

_Section = TypeVar("_Section", bound=Section)

# What the file has beside the community that services see.
_FILE_ONLY = {0: ("series", "templates"), 1: ("file",), 2: ("like", "repeat")}
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_KINDS = {
    "finite": "a finite number",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string_type": "text",
    "date": "a date such as 2026-01-05",
    **dict.fromkeys(("dict", "model"), "a mapping of names to values"),
    **dict.fromkeys(("tuple", "list"), "a list"),
}


def validated(kind: type[_Section], data: Any, path: FieldPath = ()) -> tuple[_Section | None, list[Fault]]:
    try:
        return kind.model_validate(data), []
    except ValidationError as error:
        details = error.errors(include_url=False)
    faults, misspelt = [], set()
    # A misspelt field also shows as a missing one, which would only repeat it.
    for detail in sorted(details, key=lambda detail: detail["type"] != "extra_forbidden"):
        where, sections = _located(kind, detail)
        if detail["type"] == "extra_forbidden":
            names = [field.alias or name for section in sections for name, field in section.model_fields.items()]
            depth = len(path) + len(where) - 1
            names += _FILE_ONLY.get(depth, ()) if depth != 1 or where[0] == "weather" else ()
            misspelt.add((*where[:-1], nearest(where[-1], names) or ""))
            faults.append(Fault(path + where, f"there is no such field.{offer(where[-1], dict.fromkeys(names))}"))
        elif where not in misspelt:
            field, text = _explained(detail)
            faults.append(Fault(path + where + field, text))
    # Pydantic calls a list too short when it has dropped the faulty items.
    inner = {fault.path[:depth] for fault in faults for depth in range(len(fault.path))}
    return None, [fault for fault in faults if fault.path not in inner or "at least" not in fault.text]


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif origin is None or origin in (dict, tuple, list):
        yield annotation
    else:
        for option in get_args(annotation):
            yield from _alternatives(option)


def _located(kind: type[Section], detail: ErrorDetails) -> tuple[FieldPath, list[type[Section]]]:
    """The path as the file has it, without the tags of unions; and the sections that may hold its last field."""
    path: list[str] = []
    kinds: list[Any] = [kind]
    sections: list[type[Section]] = []
    for key in detail["loc"]:
        if len(options := [option for option in kinds if option is not type(None)]) > 1:
            # Here the key names the alternative that was tried.
            tagged = [option for option in options if _has_tag(option, key)]
            kinds = tagged[:1] or options[:1]
            continue
        sections = [option for option in options if isinstance(option, type) and issubclass(option, Section)]
        inner = [
            field.annotation for s in sections for name, field in s.model_fields.items() if key in (name, field.alias)
        ]
        for option in options:
            if arguments := [argument for argument in get_args(option) if argument is not Ellipsis]:
                is_fixed = get_origin(option) is tuple and isinstance(key, int) and key < len(arguments)
                inner.append(arguments[int(key)] if is_fixed else arguments[-1])
        kinds = [option for annotation in inner for option in _alternatives(annotation)]
        path.append(str(key))
    return tuple(key for key in path if key != "[key]"), sections


def _has_tag(option: Any, tag: object) -> bool:
    if not (isinstance(option, type) and issubclass(option, Section)):
        return False
    fields = option.model_fields
    return (
        fields["type"].default == tag
        if "type" in fields
        else tag in fields or option.__name__.lower() == str(tag).lower()
    )


def _shown(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    return f"'{value[:60]}'" if isinstance(value, str) else f"{value:g}" if isinstance(value, float) else str(value)


def _explained(detail: ErrorDetails) -> tuple[FieldPath, str]:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "missing":
        return (), "this is required"
    if kind == "union_tag_not_found" and isinstance(value, dict):
        wrong = nearest("type", value)
        return ("type",), "this is required" + (f"; is '{wrong}' meant to be it?" if wrong else ", or else a `preset`")
    if kind == "union_tag_invalid":
        types = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
        return ("type",), f"'{context['tag']}' is no type of asset.{offer(context['tag'], types)}"
    if kind in ("value_error", "assertion_error"):
        return (), str(context["error"])
    if value is None:
        return (), "this has no value. Give one, or leave the field out"
    if kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        is_percentage = key == "le" and context[key] == 1 and isinstance(value, int | float) and value <= 100
        hint = f". For {value:g} percent, write {value / 100:g} or {value:g} %" if is_percentage else ""
        return (), f"{_shown(value)} must be {words} {context[key]:g}{hint}"
    if kind == "literal_error":
        choices = [choice.strip(" '") for choice in context["expected"].replace(" or ", ", ").split(",")]
        return (), f"{_shown(value)} is not allowed.{offer(str(value), choices)}"
    if kind in ("too_short", "too_long"):
        bound = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']}"
        return (), f"the number of entries must be {bound}"
    wanted = next((words for start, words in _KINDS.items() if kind.startswith(start)), None)
    return (
        (),
        f"{_shown(value)} is not {wanted}"
        if wanted
        else f"{_shown(value)}: {detail['msg'][:1].lower()}{detail['msg'][1:]}",
    )
