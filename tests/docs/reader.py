"""A reader who follows a page from top to bottom, in a folder of their own."""

import ast
import os
import re
import subprocess
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.docs import commands, snippets
from tests.docs.pages import ROOT
from tests.docs.small import small_community

_NUMBER = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?")
_USUAL_HUB = re.compile(r"(127\.0\.0\.1|localhost):7420")


class Reader:
    """`hub` gives the address of the hub on which studies run, and is called only if one does."""

    def __init__(self, cli, hub):
        self._cli, self._hub = cli, hub
        self._names = {"__name__": "page"}
        self._printed = ""

    def follow(self, page):
        for block in page.blocks:
            try:
                self._follow(block)
            except Exception as error:
                error.add_note(f"In {block.place}.")
                raise

    def _follow(self, block):
        if block.mark == "run by":
            assert (ROOT / block.detail).is_file(), f"there is no {block.detail}"
        if block.mark == "output":
            check_output(block.text, self._printed, int(block.detail.rstrip("%") or 2) / 100)
        elif block.language in ("sh", "console"):
            self._shell(block)
        elif block.language == "python":
            self._python(block)
        elif block.language == "yaml" and not block.runs():
            assert YAML(typ="safe").load(block.text)
        elif block.language == "yaml":
            snippets.check_yaml(block.text)
            if block.file_name:
                Path(block.file_name).write_text(block.text, "utf-8")
        elif block.language == "json":
            snippets.check_json(block.text)
        else:
            assert block.language == "mermaid" or not block.runs(), "nothing checks this block, so mark it"

    def _shell(self, block):
        commands.check_syntax(block.text)
        found = list(commands.commands_of(block.text))
        for number, (line, words) in enumerate(found, 1):
            commands.parse(words)
            for payload in re.findall(r" -d (.*[}\]])", line):
                snippets.check_json(payload)
            if block.runs(line) and (block.runs() or not commands.is_server(words)):
                self._run(line, words, int(block.detail) if block.mark == "exit" and number == len(found) else 0)

    def _run(self, line, words, code):
        match words:
            case ["cd", folder]:
                os.chdir(folder)
            case ["head" | "ls" | "cat", *_]:
                self._printed = subprocess.run(words, capture_output=True, check=True, encoding="utf-8").stdout
            case ["hubloop", *arguments, ">", name]:
                self._run(line, ["hubloop", *arguments], code)
                Path(name).write_text(self._printed, "utf-8")
            case ["hubloop", *arguments] if not commands.is_server(words):
                self._provide_community(line)
                if not arguments[0].startswith("-") and commands.takes_hub(arguments):
                    arguments += ["--hub", self._hub()]
                finished = self._cli(*arguments)
                assert finished.code == code, f"{line}\n{finished.err}"
                self._printed = finished.out + finished.err
            case _:
                raise AssertionError(f"`{line}` cannot run in a test, so mark it")

    def _python(self, block):
        tree = ast.parse(block.text, block.place)
        if block.runs():
            self._provide_community(block.text)
            text = _USUAL_HUB.sub(lambda _: self._hub(), block.text)
            exec(compile(text, block.place, "exec"), self._names)
        elif block.mark == "not run":
            imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
            exec(compile(ast.Module(imports, []), block.place, "exec"), {})

    def _provide_community(self, text):
        if re.search(r"(?<!/)community\.yaml", text) and not (path := Path("community.yaml")).exists():
            path.write_text(small_community(), "utf-8")


def check_output(shown, printed, share):
    """Figures may differ by `share`, as they do between the solver's versions. A line with a date must be exact."""
    lines = [_parts(line) for line in printed.splitlines()]
    for line in filter(str.strip, shown.splitlines()):
        words, numbers = _parts(line)
        near = pytest.approx(numbers, rel=0 if re.search(r"\d{4}-\d\d-\d\d", line) else share)
        assert any(one == words and others == near for one, others in lines), f"`{line}` is not in:\n{printed}"


def _parts(line):
    return _NUMBER.sub("#", line).split(), [float(text.replace(",", "")) for text in _NUMBER.findall(line)]
