"""The code blocks of the manual. `pages.py` explains the marks."""

import re

import pytest

from hubloop_cli.examples.catalogue import COMMUNITY_FILE, descriptions
from tests.docs import commands
from tests.docs.pages import PAGES, ROOT, Page, page_at
from tests.docs.reader import Reader, check_output

EXAMPLES = ROOT / "services" / "hubloop_cli" / "examples"


@pytest.fixture
def reader(cli, request):
    return Reader(cli, lambda: request.getfixturevalue("hub"))


@pytest.mark.parametrize("path", [path for path in PAGES if "```" in path.read_text("utf-8")], ids=lambda one: one.stem)
def test_a_reader_can_follow_the_page(path, reader):
    reader.follow(page_at(path))


def test_the_tutorial_shows_the_file_that_init_writes():
    shown = next(block for block in page_at(ROOT / "docs" / "tutorial.md").blocks if block.file_name == COMMUNITY_FILE)
    assert shown.text == (EXAMPLES / "tutorial" / COMMUNITY_FILE).read_text("utf-8")


def test_faults_read_as_the_manual_shows_them(cli, tmp_path):
    lines = [
        *("format: 1", "name: Faulty", "timezone: UTC", "supplies:", "  grid: {buy_price: 1}"),
        "  gas: {carrier: gas, buy_prise: 1, sell_price: 0}",
        *("members:", "  home:", "    assets:"),
        "      load: {type: demand, power: laod}",
        "      cellar: {type: battery, size: 5, initial_soc: 80}",
        "series: {load: {start: 2026-01-05 00:00, step: 1h, values: [1, 2]}}",
    ]
    (tmp_path / "c.yaml").write_text("\n".join(lines), "utf-8")
    shown = next(block for block in page_at(ROOT / "docs" / "community-file.md").blocks if block.language == "text")
    assert cli("check", "c.yaml").err == shown.text


def test_the_commands_in_the_examples_comments_exist():
    text = "".join((EXAMPLES / name / COMMUNITY_FILE).read_text("utf-8") for name in descriptions())
    found = list(commands.commands_of("\n".join(re.findall(r"^#\s+(hubloop .*)", text, re.MULTILINE))))
    assert found
    for _, words in found:
        commands.parse(words)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\nhubloop check nowhere.yaml\n```", "nowhere.yaml"),
        ("```sh\nhubloop up community.yaml\n```", "mark it"),
        ("```sh\ndocker compose up\n```", "mark it"),
        ("```text\nanything\n```", "mark it"),
        ("    hubloop check community.yaml", "in a fence"),
        ("<!-- skip -->\n```sh\nls\n```", "no mark"),
        ("<!-- not run: a server -->\n```sh\nhubloop up community.yaml --prot 1\n```", "--prot"),
        ("<!-- not run: `up` serves -->\n```sh\nhubloop up c.yaml\nhubloop check c.yaml\n```", "check c.yaml"),
        ("<!-- not run: slow -->\n```sh\nmake nothing\n```", "no target"),
        ("<!-- not run: a server -->\n```python\nfrom hubloop.errors import Nothing\n```", "Nothing"),
        ("```yaml\nroof: {type: pv, size: 1, tlit: 30}\n```", "tilt"),
        ("```yaml\nseries: {load: {file: a.csv, colum: b}}\n```", "column"),
        ("```yaml\nsuplies: {}\n```", "supplies"),
        ("```python\n1 / 0\n```", "division"),
    ],
)
def test_a_wrong_block_is_found(reader, text, complaint):
    with pytest.raises(Exception, match=complaint):
        reader.follow(Page(text, "page"))


def test_shown_output_may_differ_only_a_little():
    check_output("Cost  1,020 EUR", "Sizes\n  Cost   1,000  EUR", 0.05)
    for wrong in ("Cost 1,100 EUR", "Cost 1,000 USD"):
        with pytest.raises(AssertionError):
            check_output(wrong, "Cost 1,000 EUR", 0.05)
