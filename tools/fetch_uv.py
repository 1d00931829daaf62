"""Put uv at the given path, with nothing but Python. Debian's Python comes without pip, so that has a way too."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

REQUIREMENT = "uv>=0.8"


def pip_command(scratch: Path) -> list[str]:
    if subprocess.run([sys.executable, "-m", "pip", "--version"], capture_output=True).returncode == 0:
        return [sys.executable, "-m", "pip"]
    if subprocess.run([sys.executable, "-m", "venv", scratch / "venv"], capture_output=True).returncode == 0:
        return [str(scratch / "venv" / "bin" / "python"), "-m", "pip"]
    sys.exit("This Python has neither pip nor venv. Install one of them (Debian: python3-venv), or uv itself.")


def main() -> None:
    target = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        install = ["install", "--quiet", "--only-binary=:all:", f"--target={scratch}/uv", REQUIREMENT]
        subprocess.run([*pip_command(Path(scratch)), *install], check=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(Path(scratch, "uv", "bin", "uv"), target)


if __name__ == "__main__":
    main()
