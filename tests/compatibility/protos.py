"""The protobufs against their recorded image, by `buf breaking`."""

import subprocess
import sysconfig
from pathlib import Path

from tests.compatibility.record import RECORDS
from tests.compatibility.texts import ROOT

IMAGE = RECORDS / "protos.binpb"
_BUF = Path(sysconfig.get_path("scripts"), "buf")


def proto_breaks(project=ROOT):
    done = subprocess.run([_BUF, "breaking", "--against", IMAGE], cwd=project, capture_output=True, text=True)
    assert bool(done.returncode) == bool(done.stdout), done.stderr
    return done.stdout.splitlines()


def record_protos():
    subprocess.run([_BUF, "build", "--exclude-source-info", "--output", IMAGE], cwd=ROOT, check=True)
