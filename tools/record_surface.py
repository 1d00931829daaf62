"""Record the public surface in tests/compatibility/records. A break of the old record is refused without --force."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from hubloop_cli.launcher import launch
from tests.compatibility.outputs import live_surface, study_surface
from tests.compatibility.parts import WITHOUT_A_HUB
from tests.compatibility.protos import IMAGE, proto_breaks, record_protos
from tests.compatibility.record import RECORDS, Surface, breaks, recorded
from tests.compatibility.samples import FIRST
from tests.compatibility.stored_hub import expected, restored_hub


def surfaces(scratch: Path) -> dict[str, Surface]:
    found = {part: surface() for part, surface in WITHOUT_A_HUB.items()}
    services = ["data", "design", "dispatch", "forecast", "operator"]
    with launch(services, scratch / "studies", in_process=services) as hub:
        found["study-outputs"] = study_surface(hub.addresses["operator"], scratch)
    with restored_hub(FIRST, scratch / "live") as hub:
        found["live-outputs"] = live_surface(hub.addresses["operator"], scratch, expected(FIRST, "sqlite")["day"])
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--force", action="store_true", help="Only for names that no release has had.")
    force = parser.parse_args().force
    os.environ.pop("HUBLOOP_CREDENTIALS", None)
    with tempfile.TemporaryDirectory() as scratch:
        found = surfaces(Path(scratch))
    known = [part for part in found if (RECORDS / f"{part}.txt").exists()]
    lost = [f"{part}: {text}" for part in known for text in breaks(recorded(part), found[part])]
    lost += proto_breaks() if IMAGE.exists() else []
    print(*lost, sep="\n", end="\n" * bool(lost))
    if lost and not force:
        print("Nothing was recorded, since these would break what users have written.")
        return 1
    for part, surface in found.items():
        (RECORDS / f"{part}.txt").write_text(surface.text(), "utf-8")
    record_protos()
    print("Recorded", ", ".join(f"{part} ({len(surface)})" for part, surface in found.items()), "and the protobufs.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
