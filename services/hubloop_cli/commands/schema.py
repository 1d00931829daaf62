"""`hubloop schema`."""

import json


def command() -> None:
    """Print the JSON Schema of the community file, for editors."""
    from hubloop.community.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))
