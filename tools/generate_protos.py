"""Generate shared/hubloop/v1 from proto/. With --check, change nothing and fail if that code is out of date."""

import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "shared" / "hubloop" / "v1"


def generate() -> dict[str, str]:
    """The text of each generated file, by name."""
    protos = sorted((ROOT / "proto" / "hubloop" / "v1").glob("*.proto"))
    with_services = [proto for proto in protos if re.search(r"^service ", proto.read_text("utf-8"), re.MULTILINE)]
    scripts = Path(sysconfig.get_path("scripts"))
    with tempfile.TemporaryDirectory() as scratch:
        for sources, output, stubs in ((protos, "python", "mypy"), (with_services, "grpc_python", "mypy_grpc")):
            options = [f"--plugin={scripts / f'protoc-gen-{stubs}'}", f"--{output}_out={scratch}"]
            options += [f"--{stubs}_out=quiet:{scratch}", f"--proto_path={ROOT / 'proto'}"]
            if subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *options, *sources]).returncode:
                sys.exit(1)
        files = {path.name: path.read_text("utf-8") for path in Path(scratch, "hubloop", "v1").iterdir()}
    return files | {"__init__.py": '"""Generated from proto/hubloop/v1 by `make proto`."""\n'}


def main() -> None:
    wanted = generate()
    present = {path.name: path.read_text("utf-8") for path in TARGET.glob("*.py*")}
    stale = sorted(name for name in wanted.keys() | present.keys() if wanted.get(name) != present.get(name))
    if "--check" in sys.argv:
        sys.exit(f"Out of date, so run `make proto`: {', '.join(stale)}" if stale else 0)
    TARGET.mkdir(exist_ok=True)
    for name in stale:
        if name in wanted:
            (TARGET / name).write_text(wanted[name], "utf-8")
        else:
            (TARGET / name).unlink()


if __name__ == "__main__":
    main()
