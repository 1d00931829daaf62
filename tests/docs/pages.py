"""The manual's pages, as their code blocks, links and names.

Every fenced block is run or validated, unless a comment on the line before it says otherwise:

    <!-- not run: REASON -->    it is only parsed. With `quoted` texts in REASON, so are only the lines that hold one
    <!-- run by: FILE -->       it is only parsed here, and that test runs it
    <!-- exit 2 -->             its last command fails with this code
    <!-- output -->             its lines are among those that the last command printed, with numbers within 2%
    <!-- output 15% -->         the same within this, for sizes, which the gap leaves open
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_MARK = re.compile(r"<!-- (not run(?=: )|run by(?=: )|exit(?= \d+ )|output(?= (?:\d+% )?-->)):? ?(.*?) ?-->", re.DOTALL)


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str
    mark: str = ""
    detail: str = ""

    @property
    def file_name(self):
        """The name in a first line such as `# agent.yaml`."""
        found = re.match(r"# ([\w./-]+\.(?:yaml|py))\n", self.text)
        return found and found[1]

    def runs(self, line=""):
        quoted = re.findall(r"`(.+?)`", self.detail)
        if self.mark == "not run" and quoted and line:
            return not any(f" {text} " in f" {line} " for text in quoted)
        return self.mark not in ("not run", "run by")


class Page:
    def __init__(self, text, name):
        self.blocks, self.links, self.spans, self.anchors = [], [], [], set()
        tokens, headings, mark = MarkdownIt().enable("table").parse(text), Counter(), ()
        for before, token in zip([None, *tokens], tokens, strict=False):
            place = f"{name}, line {token.map[0] + 1}" if token.map else name
            assert not mark or token.type == "fence", f"{place}: a mark must stand right before a code block"
            if token.type == "fence":
                self.blocks.append(Block(place, token.info.strip(), token.content, *mark))
                mark = ()
            elif token.type == "code_block":
                is_command = re.search(r"^(\$ |hubloop |make |python|from \S+ import)", token.content, re.MULTILINE)
                assert not is_command, f"{place}: an indented block is for equations, so put this code in a fence"
            elif token.type == "html_block":
                found = _MARK.fullmatch(token.content.strip())
                assert found, f"{place}: this is no mark that tests know"
                mark = found.groups()
            elif token.type == "inline":
                parts = token.children
                self.links += [one.attrs[key] for one in parts for key in ("href", "src") if key in one.attrs]
                self.spans += [one.content for one in parts if one.type == "code_inline"]
                if before.type == "heading_open":
                    anchor = re.sub(r"[^\w -]", "", "".join(one.content for one in parts).lower()).replace(" ", "-")
                    self.anchors.add(f"{anchor}-{headings[anchor]}" if headings[anchor] else anchor)
                    headings[anchor] += 1


@cache
def page_at(path):
    return Page(path.read_text("utf-8"), path.name)
