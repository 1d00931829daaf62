"""List, show, watch and cancel runs, and fetch their results."""

import itertools
import json
import sys
import time
from datetime import datetime
from typing import Annotated, Any

import typer

from hubloop.times import utc_text
from hubloop.transport.runs import HubClient, raise_unless_succeeded, state_name
from hubloop.v1.operator_pb2 import Run
from hubloop_cli.connection import connect
from hubloop_cli.main import printable
from hubloop_cli.options import Hub, Json, Out
from hubloop_cli.terminal import print_report, print_rows, progress_line, progress_text

command = typer.Typer(add_completion=False, rich_markup_mode=None)

Id = Annotated[str, typer.Argument(metavar="ID", help="The run's id, or the beginning of it.")]
Limit = Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="How many runs to list.")]


@command.callback(invoke_without_command=True)
def runs(context: typer.Context, limit: Limit = 20, hub: Hub = None, as_json: Json = False) -> None:
    """The runs of a hub, or without --hub those made on this machine. With no subcommand, list them."""
    if context.invoked_subcommand is None:
        list_runs(limit, hub, as_json)
    else:
        # So that an option counts on either side of the subcommand.
        context.default_map = {context.invoked_subcommand: {"limit": limit, "hub": hub, "as_json": as_json}}


@command.command("list")
def list_runs(limit: Limit = 20, hub: Hub = None, as_json: Json = False) -> None:
    """List runs, the newest first."""

    with connect(hub) as client:
        found = list(itertools.islice(client.runs(page_size=limit), limit))
    if as_json:
        print(json.dumps({"runs": [_record(run) for run in found]}, indent=2))
    elif found:
        print_rows([list(_words(found[0])), *(list(_words(run).values()) for run in found)])
    else:
        print("No runs yet.")


@command.command()
def show(run_id: Id, hub: Hub = None, as_json: Json = False) -> None:
    """Show a run's state, with its key figures or the reason why it failed."""
    with connect(hub) as client:
        _show(client, client.get(run_id), as_json)


@command.command()
def watch(run_id: Id, hub: Hub = None, as_json: Json = False) -> None:
    """Follow a run, and exit with its code. Ctrl-C leaves it running."""

    with connect(hub) as client:
        with progress_line() as show_progress:
            for run in client.watch(run_id):
                show_progress(run)
                if not sys.stderr.isatty():
                    print(progress_text(run), file=sys.stderr)
        raise_unless_succeeded(run)
        _show(client, run, as_json)


@command.command()
def cancel(run_id: Id, hub: Hub = None, as_json: Json = False) -> None:
    """Cancel a run, and wait until it has stopped."""
    with connect(hub) as client:
        *_, run = client.watch(client.cancel(run_id).id)
    record = _record(run)
    outcome = "is cancelled" if record["state"] == "cancelled" else f"had already ended: {record['state']}"
    print(json.dumps(record, indent=2) if as_json else f"Run {run.id} {outcome}.")


@command.command()
def fetch(run_id: Id, hub: Hub = None, out: Out = None, as_json: Json = False) -> None:
    """Write a run's summary, tables and report to a folder."""
    from hubloop.studies.answers import fetch_files
    from hubloop_cli.output import deliver

    with connect(hub) as client:
        files = fetch_files(client, run_id)
        deliver(files.outcome, files.run_id, out, as_json)


@command.command()
def delete(run_id: Id, hub: Hub = None) -> None:
    """Remove a run that has ended from the history. Its folder of results stays."""
    with connect(hub) as client:
        client.delete((run := client.get(run_id)).id)
    print(f"Run {run.id} is deleted.")


def _show(client: HubClient, run: Run, as_json: bool) -> None:
    from hubloop.report.page import report_of
    from hubloop.studies.answers import fetch_files
    from hubloop.studies.files import summary_of

    record = _record(run)
    outcome = fetch_files(client, run.id).outcome if record["state"] == "succeeded" else None
    if as_json:
        print(json.dumps(record | {"summary": outcome and summary_of(outcome)}, indent=2))
        return
    print_rows(list(_words(run).items()))
    if outcome:
        print()
        print_report(report_of(outcome))
    elif run.HasField("failure"):
        print(f"\n{printable(run.failure.message)}")
    elif run.HasField("progress"):
        print(f"\n{progress_text(run)}")


def _record(run: Run) -> dict[str, Any]:

    moments = {"submitted": run.submitted_at, "started": run.started_at, "ended": run.ended_at}
    failure = {"message": run.failure.message, "exit_code": run.failure.exit_code}
    return {
        "id": run.id,
        "kind": run.kind,
        "community": run.community,
        "state": state_name(run.state),
        **{name: utc_text(int(at)) if at else None for name, at in moments.items()},
        "failure": failure if run.HasField("failure") else None,
    }


def _words(run: Run) -> dict[str, str]:
    state = _record(run)["state"]
    # An interrupted run's end is only when the interruption was noticed.
    timed = run.started_at and state != "interrupted"
    return {
        "Id": run.id,
        "Kind": run.kind,
        "Community": run.community,
        "State": state,
        "Submitted": f"{datetime.fromtimestamp(run.submitted_at).astimezone():%Y-%m-%d %H:%M:%S}",
        "Took": f"{(run.ended_at or time.time()) - run.started_at:.1f} s" if timed else "",
    }
