"""`hubloop history`."""

from pathlib import Path
from typing import Annotated

import typer

from hubloop_cli.live_hub import DEFAULT_HUB, Days, LiveHub, books
from hubloop_cli.options import DesignFolder, File


def command(
    file: File,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first local day.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the new community file and its series go.")],
    days: Days = None,
    design: DesignFolder = None,
    hub: LiveHub = DEFAULT_HUB,
) -> None:
    """Write a community file whose loads and yields are those that a running hub measured, to design on."""
    from hubloop.community.loading import load
    from hubloop.live.history import QUANTITIES, as_file, measured
    from hubloop.transport.codec import series_from_message
    from hubloop.v1 import gateway_pb2, gateway_pb2_grpc
    from hubloop_cli.folder import check_folder, read_design, write_folder
    from hubloop_cli.main import printable
    from hubloop_cli.output import csv_text

    check_folder(out, "history", ["community.yaml", "measured.csv"])
    with books(hub, None, start, days) as found:
        span = found.period.start, found.period.end
        inputs = load(file, span)
        request = gateway_pb2.FetchTelemetryRequest(loop=found.period.loop, start=span[0], end=span[1])
        telemetry = {
            (each.member, each.asset, each.quantity): series_from_message(each.series)
            for each in gateway_pb2_grpc.GatewayServiceStub(found.channel).FetchTelemetry(request)
            if each.quantity in QUANTITIES
        }
    history = measured(inputs, read_design(design), telemetry)
    text, table = as_file(history, "measured.csv")
    write_folder(out, "history", [], {"community.yaml": text, "measured.csv": csv_text(table, found.timezone)})
    print(printable("\n".join(history.notes)))
    print(f"\nNext: hubloop design {out / 'community.yaml'}")
