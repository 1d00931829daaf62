"""The technology of docs/adding-a-technology.md, added to a copy of the library just as the page says."""

import os
import shutil
import subprocess
import sys
import textwrap
from itertools import pairwise

from tests.docs.pages import ROOT, page_at


def test_the_example_technology_passes_its_own_test(tmp_path):
    blocks = page_at(ROOT / "docs" / "adding-a-technology.md").blocks
    shutil.copytree(ROOT / "shared", tmp_path / "shared")
    for block in (block for block in blocks if block.file_name):
        (path := tmp_path / block.file_name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(block.text, "utf-8")

    registry = tmp_path / "shared" / "hubloop" / "assets" / "registry.py"
    lines = registry.read_text("utf-8").splitlines()
    changes = next(block for block in blocks if block.language == "diff").text.splitlines()
    for before, line in pairwise(changes):
        if line.startswith("+"):
            lines.insert(lines.index(before[1:]) + 1, line[1:])
    registry.write_text("\n".join(lines), "utf-8")

    test = next(block.file_name for block in blocks if (block.file_name or "").startswith("tests/"))
    finished = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", test],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": f"{tmp_path / 'shared'}:{ROOT}", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr


def test_the_equations_shown_are_those_of_the_dump():
    shown = page_at(ROOT / "docs" / "adding-a-technology.md").blocks[-1].text
    assert textwrap.indent(shown, "    ") in (ROOT / "shared" / "hubloop" / "assets" / "dump.py").read_text("utf-8")
