"""Check that a wheel, and an install from git, each hold every file of the packages and run outside the checkout.

Usage: check_package.py UV [--demo]. Both are built from the last commit. They must install the same files, so only the
wheel runs a study, and with --demo `hubloop demo`.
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


def install(uv: str, source: str, folder: Path) -> dict[str, bytes]:
    """Gives the content of each file of the packages, as installed."""
    run(uv, "venv", "--quiet", "--python", sys.executable, folder)
    run(uv, "pip", "install", "--quiet", "--python", folder, "--no-deps", source)
    site = next(folder.glob("lib/python*/site-packages"))
    tracked = run("git", "ls-tree", "-r", "--name-only", "HEAD", "shared", "services", cwd=folder.parent / "source")
    names = [path.partition("/")[2] for path in tracked.splitlines()]
    if missing := [name for name in names if not (site / name).is_file()]:
        sys.exit(f"{source} lacks: {', '.join(missing)}")
    # The dependencies are borrowed. A path added this way does not bring the editable install with it.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return {name: (site / name).read_bytes() for name in names}


def hubloop(folder: Path, *arguments: str) -> None:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"HUBLOOP_STATE": str(folder / "state"), "PATH": path}
    run(folder / "bin" / "hubloop", *arguments, cwd=folder, env=environment)


def main() -> None:
    uv = sys.argv[1]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run("git", "clone", "--quiet", ROOT, scratch / "source")
        # By way of the source distribution, so that this is checked too.
        run(uv, "build", "--quiet", "--out-dir", scratch, scratch / "source")
        from_wheel, from_git = scratch / "from-wheel", scratch / "from-git"
        files = install(uv, str(next(scratch.glob("*.whl"))), from_wheel)
        if install(uv, f"git+{(scratch / 'source').as_uri()}", from_git) != files:
            sys.exit("The wheel and the install from git differ.")
        hubloop(from_git, "--version")
        hubloop(from_wheel, "init", "home", "home")
        hubloop(from_wheel, "dispatch", "home/community.yaml", "--day", "2025-03-19")
        if "--demo" in sys.argv:
            hubloop(from_wheel, "demo")
    print(f"The wheel and the install from git hold the same {len(files)} files, and they run.")


if __name__ == "__main__":
    main()
