"""Check that a wheel, and an install from git, each hold every file of the packages and run outside the checkout.

Usage: check_package.py UV [--demo]. Both are built from the last commit. With --demo, each also runs `hubloop demo`.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command: object, cwd: Path = ROOT, env: dict[str, str] | None = None) -> str:
    return subprocess.run(
        list(map(str, command)), cwd=cwd, env=env, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def check(uv: str, source: str, folder: Path) -> None:
    run(uv, "venv", "--quiet", "--python", sys.executable, folder)
    run(uv, "pip", "install", "--quiet", "--python", folder, "--no-deps", source)
    site = next(folder.glob("lib/python*/site-packages"))
    tracked = run("git", "ls-tree", "-r", "--name-only", "HEAD", "shared", "services").splitlines()
    if missing := [path for path in tracked if not (site / path.partition("/")[2]).is_file()]:
        sys.exit(f"{source} lacks: {', '.join(missing)}")
    # The dependencies are borrowed. A path added this way does not bring the editable install with it.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"HUBLOOP_STATE": str(folder / "state"), "PATH": path}
    commands = [["init", "home", "home"], ["dispatch", "home/community.yaml", "--day", "2025-03-19"]]
    for arguments in commands + [["demo"]] * ("--demo" in sys.argv):
        run(folder / "bin" / "hubloop", *arguments, cwd=folder, env=environment)
    print(f"{source}: {len(tracked)} files, and it runs")


def main() -> None:
    uv = sys.argv[1]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run("git", "clone", "--quiet", ROOT, scratch / "source")
        # By way of the source distribution, so that this is checked too.
        run(uv, "build", "--quiet", "--out-dir", scratch, scratch / "source")
        check(uv, str(next(scratch.glob("*.whl"))), scratch / "from-wheel")
        check(uv, f"git+{ROOT.as_uri()}", scratch / "from-git")


if __name__ == "__main__":
    main()
