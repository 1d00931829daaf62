"""`like` and `repeat`, by which similar members, assets, series, supplies and links are written once."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hubloop.community.document import MAX_VALUES, Entries, Items, scalar
from hubloop.community.faults import Fault, FieldPath
from hubloop.spelling import offer

MAX_ENTRIES = 50_000
SECTIONS = ("series", "supplies", "members", "links")

_VARIABLE = re.compile(r"\$\{(\w+)\}|\$([^\W\d_][^\W_]*)")
_MOST_NESTED = 20
_TOO_MANY_VALUES = f"with its templates and repeats written out, the file passes the limit of {MAX_VALUES:,} values"


class _TooManyError(Exception):
    pass


def expand(document: Entries) -> list[Fault]:
    """Writes the repeats and the templates out in place. An entry with a fault is left out."""
    templates = document.pop("templates", None) or Entries()
    if not isinstance(templates, Entries):
        return [Fault((), "`templates` must be a mapping of names to templates")]
    expander = _Expander(templates)
    for section in SECTIONS:
        if isinstance(document.get(section), Entries):
            try:
                document[section] = expander.section(document[section], (section,))
            except _TooManyError as error:
                return [Fault((section,), str(error))]
    return expander.faults


@dataclass
class _Expander:
    templates: Entries
    faults: list[Fault] = field(default_factory=list)
    values: int = 0

    def section(self, entries: Entries, path: FieldPath) -> Entries:
        found = Entries()
        for name, entry in entries.items():
            try:
                for own_name, own in self.instances(name, entry):
                    if own_name in found:
                        raise ValueError(f"'{own_name}' is given twice; it is on line {found.lines[own_name]} too")
                    if path == ("members",) and isinstance(own, Entries) and isinstance(own.get("assets"), Entries):
                        own = _copy(own)
                        own["assets"] = self.section(own["assets"], (*path, own_name, "assets"))
                    found.put(own_name, own, entries.lines[name])
                    if len(found) > MAX_ENTRIES:
                        raise _TooManyError(f"there are more than the limit of {MAX_ENTRIES:,} {path[-1]}")
            except ValueError as error:
                self.faults.append(Fault((*path, name), str(error)))
                found.lines[name] = entries.lines[name]
        return found

    def instances(self, name: str, entry: Any) -> Iterator[tuple[str, Any]]:
        if not isinstance(entry, Entries) or not entry.keys() & {"like", "repeat"}:
            yield name, entry
            return
        entry = _copy(entry)
        if "repeat" not in entry:
            yield name, self.filled(self.resolved(entry), {})
            return
        rounds = _rounds(entry.pop("repeat"))
        if len(rounds) * _count(self.resolved(entry) if "$" not in str(entry.get("like")) else entry) > MAX_VALUES:
            raise _TooManyError(_TOO_MANY_VALUES)
        for variables in rounds:
            own_name = _text(name, variables)
            if own_name == name and len(rounds) > 1:
                raise ValueError(f"each repeat needs a name of its own, as in {name}_${next(iter(variables), 'n')}")
            # The template's name may be a variable too.
            if isinstance(like := entry.get("like"), str) and "$" in like:
                yield own_name, self.filled(self.resolved(self.filled(entry, variables)), variables)
            else:
                yield own_name, self.filled(self.resolved(entry), variables)

    def resolved(self, entry: Entries, depth: int = 0) -> Entries:
        if "like" not in entry:
            return entry
        entry = _copy(entry)
        name = str(entry.pop("like"))
        if not isinstance(self.templates.get(name), Entries):
            raise ValueError(f"`like` names '{name[:80]}', which is not in `templates`.{offer(name, self.templates)}")
        if depth > _MOST_NESTED:
            raise ValueError(f"the template '{name}' is like itself, or templates are nested over {_MOST_NESTED} deep")
        return _overlaid(self.resolved(self.templates[name], depth + 1), entry)

    def filled(self, value: Any, variables: dict[str, Any]) -> Any:
        self.values += 1
        if self.values > MAX_VALUES:
            raise _TooManyError(_TOO_MANY_VALUES)
        if isinstance(value, Entries):
            entries = Entries()
            for key, item in value.items():
                entries.put(_text(key, variables), self.filled(item, variables), value.lines[key])
            return entries
        if isinstance(value, Items):
            items = Items()
            items.extend(self.filled(item, variables) for item in value)
            items.lines = value.lines
            return items
        if not isinstance(value, str) or "$" not in value:
            return value
        whole = _VARIABLE.fullmatch(value)
        if whole and (name := whole[1] or whole[2]) in variables:
            return self.filled(variables[name], {})
        return _text(value, variables)


def _count(value: Any) -> int:
    """About how many values an entry has once the repeats within it are written out."""
    if not isinstance(value, dict | list):
        return 1
    repeats = len(_rounds(value["repeat"])) if isinstance(value, dict) and "repeat" in value else 1
    return repeats * (1 + sum(map(_count, value.values() if isinstance(value, dict) else value)))


def _copy(entries: Entries) -> Entries:
    found = Entries()
    found.update(entries)
    found.lines.update(entries.lines)
    return found


def _overlaid(base: Entries, own: Entries, holds_assets: bool = False) -> Entries:
    """Assets are merged field by field. Any other value replaces the template's, and null removes it."""
    found = _copy(base)
    for key, value in own.items():
        old = found.get(key)
        if value is None and key in found:
            del found[key]
        elif isinstance(value, Entries) and isinstance(old, Entries) and (holds_assets or key == "assets"):
            is_other = holds_assets and any(
                value.get(kind, old.get(kind)) != old.get(kind) for kind in ("type", "like")
            )
            found.put(key, value if is_other else _overlaid(old, value, not holds_assets), own.lines[key])
        else:
            found.put(key, value, own.lines[key])
    return found


def _text(text: str, variables: dict[str, Any]) -> str:
    def spelt(match: re.Match[str]) -> str:
        value = variables.get(match[1] or match[2], match[0])
        if isinstance(value, dict | list) or len(text) * len(str(value)) > 1_000_000:
            raise ValueError(f"{match[0]} cannot stand within '{text[:60]}', since it is no short text or number")
        return str(value)

    return _VARIABLE.sub(spelt, text) if "$" in text else text


def _rounds(repeat: Any) -> list[dict[str, Any]]:
    if isinstance(repeat, Items) and repeat:
        return [dict(item) if isinstance(item, dict) else {"n": item} for item in repeat]
    match = re.fullmatch(r"(?:(\d{1,9}) ?\.\. ?)?(\d{1,9})", str(repeat)) if isinstance(repeat, str | int) else None
    if not match or not (numbers := range(int(match[1] or 1), int(match[2]) + 1)):
        raise ValueError("`repeat` takes a count, a range such as 01..17, a list of names, or a list of mappings")
    if len(numbers) > MAX_ENTRIES:
        raise ValueError(f"`repeat` passes the limit of {MAX_ENTRIES:,}")
    return [{"n": scalar(str(number).zfill(len(match[1] or "")))} for number in numbers]
