"""`hubloop check`."""

import json

from hubloop_cli.main import printable
from hubloop_cli.options import File, Json


def command(file: File, as_json: Json = False) -> None:
    """Check a community file and its series, without solving."""
    from hubloop.community.loading import load
    from hubloop.spelling import counted
    from hubloop.times import local_text, utc_text

    inputs = load(file)
    community, span = inputs.community, inputs.span()
    counts = {
        "members": len(community.members),
        "assets": sum(len(member.assets) for member in community.members.values()),
        "supplies": len(community.supplies),
        "links": len(community.links),
        "series": len(inputs.series),
    }
    if as_json:
        axis = {"start": utc_text(span[0]) if span else None, "end": utc_text(span[1]) if span else None}
        print(
            json.dumps({"status": "ok", "community": community.name, **counts, **axis, "notes": inputs.notes}, indent=2)
        )
        return
    axis_text = "none, so a run needs its day"
    if span:
        since, until = (local_text(at, community.timezone) for at in span)
        hours = (span[1] - span[0]) / 3600
        axis_text = f"{since} to {until}, {community.timezone} ({hours:,.6g} h)"
    warnings = sum(note.startswith("Warning") for note in inputs.notes)
    lines = [
        f"{community.name}: no faults" + (f", {counted(warnings, 'warning')}" if warnings else "") + "\n",
        *(f"  {name.title():<10} {count:,}" for name, count in counts.items() if count),
        f"  Time axis  {axis_text}",
        *(["\nNotes", *(f"  {note}" for note in inputs.notes)] if inputs.notes else []),
    ]
    print(printable("\n".join(lines)))
