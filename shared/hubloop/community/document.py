"""YAML 1.2 as plain data in which every entry knows its line."""

import re
from dataclasses import dataclass
from typing import Any

import yaml

from hubloop.errors import InputError

MAX_DEPTH = 64
MAX_VALUES = 10_000_000

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
# true and false stay text, which a yes-or-no field takes and a number field refuses.
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), "true"),
    **dict.fromkeys(("false", "False", "FALSE"), "false"),
    **dict.fromkeys((".nan", ".NaN", ".NAN"), float("nan")),
    **dict.fromkeys((".inf", ".Inf", ".INF", "+.inf"), float("inf")),
    **dict.fromkeys(("-.inf", "-.Inf", "-.INF"), float("-inf")),
}


class Entries(dict[str, Any]):
    """A mapping. Keys are always text."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}

    def put(self, key: str, value: Any, line: int) -> None:
        self[key], self.lines[key] = value, line


class Items(list[Any]):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[int] = []


class _Spelt(float):
    """A number that keeps its spelling for a field that takes text, so that the member `01` is not `1`."""

    text: str

    def __str__(self) -> str:
        return self.text


def scalar(text: str) -> Any:
    """What an unquoted word stands for."""
    if text in _WORDS:
        return _WORDS[text]
    if re.fullmatch("0x[0-9a-fA-F]+|0o[0-7]+", text):
        return int(text, 0)
    if not _FLOAT.fullmatch(text):
        return text
    number = int(text) if _INTEGER.fullmatch(text) else float(text)
    if str(number) == text:
        return number
    spelt = _Spelt(text)
    spelt.text = text
    return spelt


@dataclass
class _Builder:
    name: str
    parser: Any
    anchors: dict[str, tuple[Any, int]]
    values: int = 0

    def refuse(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.name}, line {event.start_mark.line + 1}: {cause}")

    def build(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self.refuse(event, f"the nesting is deeper than the limit of {MAX_DEPTH} levels.")
        before = self.values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(event, f"*{event.anchor} has no complete &{event.anchor} above it.")
            value, size = self.anchors[str(event.anchor)]
            self.values += size
        else:
            self.values += 1
            value = self.content(event, depth)
            if event.anchor:
                self.anchors[event.anchor] = value, self.values - before
        if self.values > MAX_VALUES:
            raise self.refuse(event, f"with its aliases expanded, the file passes the limit of {MAX_VALUES:,} values.")
        return value

    def content(self, event: Any, depth: int) -> Any:
        if event.tag and not re.fullmatch("!|tag:yaml.org,2002:(str|int|float|bool|null|map|seq)", event.tag):
            raise self.refuse(event, f"the tag {event.tag} has no meaning here.")
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.tag.endswith(("str", "!")) if event.tag else bool(event.style)
            return event.value if is_text else scalar(event.value)
        if isinstance(event, yaml.MappingStartEvent):
            return self.mapping(depth, bool(event.flow_style))
        items = Items()
        while not isinstance(item := self.parser.get_event(), yaml.SequenceEndEvent):
            items.append(self.build(item, depth + 1))
            items.lines.append(item.start_mark.line + 1)
        return items

    def mapping(self, depth: int, in_braces: bool) -> Entries:
        entries, own = Entries(), dict[str, int]()
        while not isinstance(event := self.parser.get_event(), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.refuse(event, "a name must be text. Put it in quotes if it starts with {, [ or *.")
            key, line = event.value, event.start_mark.line + 1  # type: ignore[union-attr]
            value = self.build(self.parser.get_event(), depth + 1)
            if key == "<<" and not event.style:
                self.merge(entries, value, event)
                continue
            if in_braces and value is None and re.match(r"\d+( |$)", key):
                raise self.refuse(event, f"',{key}' looks like a decimal comma. Write numbers with a point.")
            if key in own:
                raise self.refuse(event, f"'{key}' is given twice; it is on line {own[key]} too.")
            own[key] = line
            entries.put(key, value, line)
        return entries

    def merge(self, entries: Entries, sources: Any, event: Any) -> None:
        for source in sources if isinstance(sources, list) else [sources]:
            if not isinstance(source, Entries):
                raise self.refuse(event, "<< takes an alias of a mapping, or a list of them.")
            for key, value in source.items():
                if key not in entries:
                    entries.put(key, value, source.lines[key])


def parse(text: str, name: str) -> Entries:
    """The one mapping that a file holds. Raises InputError with the line of a fault in the syntax."""
    # Pasting from a web page or a word processor leaves these in place of spaces and quotes.
    text = re.sub(r"(?m)(^|(?<=[:,-]))[ \u00a0]+", lambda spaces: " " * len(spaces[0]), text)
    text = re.sub(r"(?m)(^\s*|[:,{\[-] +|[{\[])[“„]([^\"“”\n]*)[”“](?= *([:,}\]#]|\r?$))", r'\1"\2"', text)
    documents = []
    try:
        builder = _Builder(name, getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text), {})
        while not isinstance(event := builder.parser.get_event(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent) and (document := builder.build(event, 0)) is not None:
                documents.append(document)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, name)) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise InputError(f"{name}, line {line}: there is a control character, which YAML does not allow.") from None
    if len(documents) > 1:
        raise InputError(f"{name} holds {len(documents)} documents, parted by ---. A community is one.")
    if not documents or not isinstance(documents[0], Entries):
        raise InputError(f"{name} is no community file. One starts with `format: 1`; `hubloop init` writes an example.")
    return documents[0]


def _syntax_message(error: yaml.MarkedYAMLError, text: str, name: str) -> str:
    lines = text.splitlines() or [""]
    line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    message = f"{name}, line {line + 1}: not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line != line:
        message += f", {error.context} that starts on line {error.context_mark.line + 1}"
    if re.match(r" *\t", lines[line]):
        message += ". Indent with spaces, not tabs"
    elif "escape" in str(error.problem) or "hexdecimal" in str(error.problem):
        message += ". Write a path with / or in 'single quotes'"
    elif re.search(r"\w\{\w+\}|\w ?\[.*\]", lines[line]):
        message += ". Inside {…}, put text that holds a bracket or a brace in quotes"
    return f"{message}.\n    {lines[line].strip()[:120]}"
