"""An agent on a fast clock, which also notes each report that it has put in its outbox.

python -m tests.system.fast_agent FILE ORIGIN SPEED
"""

import json
import os
import sys
from pathlib import Path

from hubloop.logs import TextLines, start_logging
from hubloop.processes import when_tether_breaks
from hubloop.v1.loop_pb2 import WallTime
from hubloop_cli.agent_file import read_agent_file, start_agent


def main():
    file, origin, speed = Path(sys.argv[1]), *map(float, sys.argv[2:])
    when_tether_breaks(lambda: os._exit(0))
    start_logging(TextLines())
    agent = start_agent(read_agent_file(file), WallTime(origin=origin, real_origin=origin, speed=speed))
    add = agent.outbox.add

    def noted(member, at_ms, values):
        record = add(member, at_ms, values)
        with file.with_suffix(".jsonl").open("a") as notes:
            notes.write(json.dumps([[member, *key, at_ms, value] for key, value in values.items()]) + "\n")
        return record

    agent.outbox.add = noted
    while True:
        agent.step()


if __name__ == "__main__":
    main()
