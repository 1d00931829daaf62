"""What the manual's text points to exists: pages, headings, commands, options, files and names."""

import re
from functools import cache
from urllib.parse import unquote

import pytest

from hubloop_cli.examples.catalogue import descriptions
from hubloop_cli.main import GLOBAL_OPTIONS, command_names, parser_of
from tests.docs.commands import options_of, parse
from tests.docs.pages import PAGES, ROOT, page_at

GENERATED = ("cli", "fields", "grpc", "topics")
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
each_written_page = pytest.mark.parametrize(
    "path", [path for path in PAGES if path.stem not in GENERATED], ids=lambda path: path.stem
)

_SOURCES = ("shared", "services", "proto", "deploy", "tools", "tests/benchmarks", ".ci")
_OTHERS = ("docker-compose.yml", "Makefile", "tests/conftest.py")
_PUT_TOGETHER = {"rules_links", "rules_supplies", "pv_profile", "solar_thermal_profile", "wind_profile"}
_MADE_UP = {"load_01", "pv_01", "gas_meter", "active_kw", "reactive_kvar", "voltage_v", "current_a", "thd_percent"}


@cache
def words_in_the_code():
    files = [path for folder in _SOURCES for path in (ROOT / folder).rglob("*") if path.is_file()]
    files = [path for path in files if path.suffix != ".pyc"] + [ROOT / name for name in _OTHERS]
    text = " ".join(f"{path.stem} {path.read_text('utf-8', 'ignore')}" for path in files)
    words = set(re.findall(r"\w+", text))
    # Prometheus's client adds this to a counter's name.
    return words | {f"{word}_total" for word in words if word.startswith("hubloop_")}


@cache
def options(name):
    return options_of(parser_of(name)) | {"--help", "--version", *(text.split()[0] for text in GLOBAL_OPTIONS)}


@each_page
def test_links_lead_somewhere(path):
    broken = []
    for link in page_at(path).links:
        if not re.match("https?://", link):
            name, _, anchor = unquote(link).partition("#")
            target = (path.parent / name).resolve() if name else path
            if not target.exists() or (anchor and anchor not in page_at(target).anchors):
                broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in page_at(PAGES[0]).links}
    assert not set(PAGES[1:]) - listed


def test_every_example_is_listed():
    assert not set(descriptions()) - set(page_at(ROOT / "docs" / "examples.md").spans)


@each_written_page
def test_commands_and_options_in_the_text_exist(path):
    for span in page_at(path).spans:
        words = span.removeprefix("hubloop ").split()
        names = [words[0]] if words[0] in command_names() else command_names()
        if span.startswith("hubloop ") and words[0].islower() and words[0].isalpha():
            assert words[0] in command_names(), span
        if span.startswith(("hubloop ", "--")) or len(names) == 1:
            for option in re.findall(r"(?<!\S)--[a-z][a-z0-9-]*", span):
                assert any(option in options(name) for name in names) or _is_a_script_option(option), span
        elif span.startswith(("make ", "python ", "pytest ")) and not words[1].isupper():
            parse(words)


def _is_a_script_option(option):
    scripts = [*ROOT.glob("tests/benchmarks/*.py"), *ROOT.glob("tools/*.py")]
    return any(f'"{option}"' in path.read_text("utf-8") for path in scripts)


@each_written_page
def test_files_and_names_in_the_text_exist(path):
    page = page_at(path)
    shown = " ".join(block.text for block in page.blocks)
    unknown = []
    for span in page.spans:
        if re.fullmatch(r"(shared|services|tests|tools|deploy|proto|docs)/[a-z0-9_./-]*", span):
            unknown += [] if (ROOT / span).exists() or span in shown else [span]
        elif "/" not in span:
            names = re.findall(r"\b(?:[a-z][a-z0-9]*(?:_[a-z0-9]+)+|HUBLOOP_[A-Z_]+|(?:[A-Z][a-z]+){2,})\b", span)
            unknown += [name for name in names if name not in words_in_the_code() and name not in shown]
    assert not set(unknown) - _PUT_TOGETHER - _MADE_UP
