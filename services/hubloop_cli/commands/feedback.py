"""`hubloop feedback`."""

import json

from hubloop.errors import InputError
from hubloop_cli.live_hub import DEFAULT_HUB, Days, LiveHub, Month, Start, books
from hubloop_cli.options import Json


def command(
    month: Month = None, start: Start = None, days: Days = None, hub: LiveHub = DEFAULT_HUB, as_json: Json = False
) -> None:
    """Show how a running hub's plans and reality have differed, with what keeps going wrong."""
    from google.protobuf.json_format import MessageToDict

    from hubloop.v1 import market_pb2, market_pb2_grpc
    from hubloop_cli.folder import FORMAT
    from hubloop_cli.main import printable
    from hubloop_cli.terminal import print_rows

    with books(hub, month, start, days) as found:
        request = market_pb2.GetFeedbackRequest(period=found.period)
        seen = market_pb2_grpc.MarketServiceStub(found.channel).GetFeedback(request)
    if not seen.cycles:
        raise InputError(f"The hub has settled no cycle from {found.days_text}.")
    if as_json:
        content = MessageToDict(seen, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)
        print(json.dumps({"format": FORMAT, "kind": "feedback", **content}, indent=2, ensure_ascii=False))
        return
    print(f"Feedback from {found.days_text}\n")
    deviation = f"{seen.cost_deviation_percent:+.1f}" if seen.HasField("cost_deviation_percent") else "–"
    figures = [
        ("Cycles", f"{seen.cycles:,}"),
        ("Not converged", f"{seen.unconverged_cycles:,}"),
        ("Rounds a cycle", f"{seen.rounds_mean:.1f}"),
        ("Limit violations", f"{seen.limit_violations:,}"),
        ("Mismatch to the bid (kWh)", f"{seen.mismatch_kwh:,.1f}"),
        ("Cost of imbalance", f"{seen.imbalance_cost:,.2f}"),
        ("Cost of electricity", f"{seen.electricity_cost:,.2f}"),
        ("Against the plan (%)", deviation),
    ]
    print_rows(figures, [False, True])
    print()
    rows = [(m.member, f"{m.mismatch_kwh:,.1f}", f"{m.bias_kwh:+,.1f}", str(m.absent_cycles)) for m in seen.members]
    print_rows([("Member", "Off its plan (kWh)", "Bias (kWh)", "Absent cycles"), *rows], [False, True, True, True])
    print("\nFindings" if seen.findings else "\nNo findings.")
    for finding in seen.findings:
        print(printable(f"  {finding.name}, for the {finding.concerns}: {finding.message}"))
