"""`hubloop up`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hubloop.errors import HubloopError, InputError
from hubloop_cli.loop_options import DEFAULT_PORT, Coordination, Cycle, Method, Pareto, cycle_seconds
from hubloop_cli.main import printable
from hubloop_cli.options import DesignFolder, File

if TYPE_CHECKING:
    from hubloop.v1 import live_pb2

_SERVICES = ["data", "design", "dispatch", "forecast", "gateway", "market", "microhub", "device", "operator"]


def command(
    file: File,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The operator's port, for --hub. 0: any free one.")
    ] = DEFAULT_PORT,
    broker_port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The MQTT port, for agents. 0: any free one.")
    ] = 1883,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the ledger, telemetry and logs. Default: .hubloop beside FILE."),
    ] = None,
    design: DesignFolder = None,
    coordination: Coordination = Method.ADMM,
    cycle: Cycle = "15min",
    pareto: Pareto = 1,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Simulate the devices. Without --state, nothing is kept.")
    ] = False,
    speed: Annotated[
        float, typer.Option(metavar="X", min=1, max=900, help="With --simulated: run the clock X times as fast.")
    ] = 1,
) -> None:
    """Run a whole hub on the wall clock, until Ctrl-C. Saving FILE changes the running community."""
    import tempfile
    from contextlib import ExitStack, suppress

    from filelock import FileLock, Timeout

    from hubloop.transport.rpc import calling, open_channel
    from hubloop.v1 import live_pb2, live_pb2_grpc, simulate_pb2
    from hubloop_cli.folder import read_design
    from hubloop_cli.launcher import BROKER, launch

    if speed != 1 and not simulated:
        raise InputError("--speed needs --simulated: real devices live in real time.")
    options = live_pb2.LiveOptions(
        design=read_design(design),
        coordination=simulate_pb2.Coordination.Value(coordination.message_name),
        cycle_seconds=cycle_seconds(cycle),
        simulated_devices=simulated,
        speed=speed,
        plans=pareto,
    )
    saved = _saved_at(file)
    _load_into(options, file)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if state is None and simulated:
            state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hubloop-")))
        state = state or file.parent / ".hubloop"
        state.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            stack.enter_context(FileLock(state / "hub.lock", blocking=False))
        except Timeout:
            raise InputError(f"Another hub is using {state}. Stop it, or choose another --state.") from None
        hub = stack.enter_context(launch(_SERVICES, state, broker=True, ports={"operator": port, BROKER: broker_port}))
        live = live_pb2_grpc.LiveServiceStub(stack.enter_context(open_channel(hub.addresses["operator"])))

        def start() -> None:
            from hubloop.transport import chunks

            with calling("the operator"):
                live.StartLive(chunks.split(options, live_pb2.StartLiveRequest, "options"))

        start()
        _say(f"Hub: {hub.addresses['operator']}\nBroker: {hub.broker}\nState: {state}\nCtrl-C stops it.")
        said: set[str] = set()
        last = 0
        while True:
            time.sleep(0.25)
            hub.check()
            with calling("the operator"):
                status = live.GetLive(live_pb2.GetLiveRequest())
            for note in status.notes:
                if note not in said:
                    said.add(note)
                    _say(f"Note: {note}")
            if status.clearing.cycle != last:
                last = status.clearing.cycle
                _say(_cycle_text(status))
            # Only once the file has been still for a moment, so that a half-written one is not read.
            if saved != (latest := _saved_at(file)) and abs(time.time() - latest) > 0.5:
                saved = latest
                try:
                    _load_into(options, file)
                    start()
                    _say(f"{file} has changed. The next cycle takes it up.")
                except HubloopError as error:
                    print(printable(f"The hub goes on as it was, since: {error}"), file=sys.stderr, flush=True)


def _saved_at(file: Path) -> float:
    try:
        return file.stat().st_mtime
    except OSError:
        return 0.0


def _load_into(options: "live_pb2.LiveOptions", file: Path) -> None:
    from hubloop.community.loading import load
    from hubloop.times import DAY
    from hubloop.transport.codec import inputs_to_message

    now = int(time.time())
    options.inputs.CopyFrom(inputs_to_message(load(file, (now - 28 * DAY, now + 366 * DAY))))


def _cycle_text(status: "live_pb2.GetLiveResponse") -> str:
    from hubloop.times import local_text

    clearing = status.clearing
    words = [local_text(clearing.cycle, status.timezone), f"{status.reporting} of {status.members} members report"]
    if clearing.rounds:
        words += [f"bid {clearing.bid_kw:.1f} kW"] if clearing.HasField("bid_kw") else []
        words += [f"agreed {clearing.agreed_kw:.1f} kW", f"price {clearing.price:.3f}", f"rounds {clearing.rounds}"]
    return "  ".join([*words, status.problem]).rstrip()


def _say(text: str) -> None:
    print(printable(text), flush=True)
