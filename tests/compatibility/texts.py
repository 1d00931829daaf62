"""The source and the manual as text, for names that are public where both have them."""

from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


@cache
def source():
    paths = [*ROOT.glob("shared/**/*.py"), *ROOT.glob("services/**/*.py"), ROOT / "docker-compose.yml"]
    return "\n".join(path.read_text("utf-8") for path in paths)


def manual(page="*"):
    return "\n".join(path.read_text("utf-8") for path in ROOT.glob(f"docs/{page}.md"))
