"""What each release stored, frozen in a folder of its own. `tools/freeze_samples.py` adds one, and none is changed."""

from pathlib import Path

FOLDER = Path(__file__).parent
FIRST = FOLDER / "0.1"
RELEASES = sorted(FOLDER.glob("[0-9]*"))
