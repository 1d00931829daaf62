"""What is wrong in a community, where, and how to say so."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from hubloop.community.document import Entries, Items
from hubloop.errors import InputError

FieldPath: TypeAlias = tuple[str, ...]

_MOST_SHOWN = 50
_NAMED = {"members": "member", "supplies": "supply", "links": "link", "series": "series", "templates": "template"}


@dataclass(frozen=True)
class Fault:
    path: FieldPath
    text: str


class FaultsError(InputError):
    """Keeps its faults, so that a caller who has the file can give their lines."""

    faults: tuple[Fault, ...] = ()


def place(path: FieldPath) -> str:
    """`member 'home', asset 'cellar', size.max`."""
    parts = []
    if len(path) > 1 and path[0] in _NAMED:
        parts.append(f"{_NAMED[path[0]]} '{path[1]}'")
        path = path[2:]
        if len(path) > 1 and path[0] == "assets":
            parts.append(f"asset '{path[1]}'")
            path = path[2:]
    return ", ".join([*parts, ".".join(path)] if path else parts)


def line_of(document: Any, path: FieldPath) -> int:
    """The line of a field, or of the nearest part around it that the file has. 0 for none."""
    line = 0
    for key in path:
        if isinstance(document, Entries) and key in document:
            line, document = document.lines[key], document[key]
        elif isinstance(document, Items) and key.isdecimal() and int(key) < len(document):
            line, document = document.lines[int(key)], document[int(key)]
        else:
            break
    return line


def sentences(faults: Iterable[Fault], file: str = "", document: Entries | None = None) -> list[str]:
    """In the order of the file. What a template repeats, or many series meet in one data file, is said once."""
    alike: dict[object, list[tuple[int, Fault]]] = {}
    for fault in dict.fromkeys(faults):
        line = line_of(document, fault.path)
        is_of_file = len(fault.path) == 2 and fault.path[0] in ("series", "weather") and fault.text.endswith((".", "?"))
        key = fault.text if is_of_file else (line, fault.path[2:], fault.text) if line else fault
        alike.setdefault(key, []).append((line, fault))
    found = []
    for (line, fault), *others in sorted(alike.values(), key=lambda group: group[0][0]):
        where = ", ".join(filter(None, (file, f"line {line}" if line else "")))
        text = ": ".join(filter(None, (where, place(fault.path), fault.text)))
        text += "" if text.endswith((".", "?")) else "."
        found.append(text + (f" The same holds for {len(others):,} more." if others else ""))
    return found


def refusal(faults: Sequence[Fault], file: str = "", document: Entries | None = None) -> FaultsError:
    found = sentences(faults, file, document)
    if len(found) > 1:
        more = [f"… and {len(found) - _MOST_SHOWN:,} more."] if len(found) > _MOST_SHOWN else []
        found = [f"{file or 'The community'} has {len(found):,} faults.", *found[:_MOST_SHOWN], *more]
    error = FaultsError("\n  ".join(found))
    error.faults = tuple(faults)
    return error
