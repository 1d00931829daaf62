"""A mapping of an agent's YAML, read field by field. It is light, and its errors name the place."""

import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NoReturn

import yaml

from hubloop.errors import InputError
from hubloop.spelling import offer

_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600}


class _Loader(yaml.BaseLoader):
    """Every value stays text, so that `on` and `no` are names like any other."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        mapping, seen = super().construct_mapping(node, deep), set()
        for key, _ in node.value:
            if key.value in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} gives `{key.value}` a second time.")
            seen.add(key.value)
        return mapping


def read_yaml(path: Path) -> object:
    try:
        return yaml.load(path.read_text("utf-8-sig"), _Loader)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (yaml.YAMLError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not YAML: {error}") from error


class Entries:
    """A field without a default must be given."""

    def __init__(self, given: object, file: Path, place: str = "") -> None:
        self.file, self._place = file, place
        if not isinstance(given, dict):
            self.refuse("write it as `name: value` pairs.")
        self.given: dict[str, object] = given

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(": ".join(filter(None, (str(self.file), self._place, reason))))

    def only(self, *known: str) -> None:
        for name in self.given:
            if name not in known:
                self.refuse(f"there is no field `{name}`.{offer(name, known)}")

    def part(self, name: str) -> "Entries":
        return Entries(self.given.get(name, {}), self.file, f"{self._place}.{name}".lstrip("."))

    def text(self, name: str, default: str | None = None) -> str:
        value = self.given.get(name, default)
        if not isinstance(value, str) or (not value and name in self.given):
            self.refuse(f"`{name}` needs a single value.")
        return value

    def choice(self, name: str, choices: Collection[str], default: str | None = None) -> str:
        if (value := self.text(name, default)) not in choices:
            self.refuse(f"there is no {name} '{value}'.{offer(value, choices)}")
        return value

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self.given and default is not None:
            return default
        text = self.text(name)
        try:
            value = int(text, 16) if text.lower().startswith("0x") else float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self.refuse(f"`{name}` needs a number, not '{text}'.")
        return value

    def whole(self, name: str, most: int, default: int | None = None) -> int:
        if (value := self.number(name, default)) != int(value) or not 0 <= value <= most:
            self.refuse(f"`{name}` needs a whole number from 0 to {most}.")
        return int(value)

    def seconds(self, name: str, default: str | None = None) -> float:
        found = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) ?(ms|s|min|h)", self.text(name, default))
        if not found or not float(found[1]):
            self.refuse(f"`{name}` needs a duration, such as 5s or 1min.")
        return float(found[1]) * _SECONDS[found[2]]
