import json

import pytest
from ruamel.yaml import YAML

from hubloop.community.loading import load
from hubloop.transport.codec import inputs_to_message
from hubloop.v1 import dispatch_pb2, study_pb2
from hubloop_dispatch.studies import answer


@pytest.fixture
def written(tmp_path):
    """Writes a community from the YAML below its heading. Keywords are hourly series from Monday, 2026-01-05."""

    def write(text, **series):
        content = {"format": 1, "name": "test", "timezone": "UTC", **YAML(typ="safe").load(text)}
        content["series"] = {
            name: {"start": "2026-01-05 00:00", "step": "1h", "values": values} for name, values in series.items()
        }
        (path := tmp_path / "community.yaml").write_text(json.dumps(content, default=str))
        return path

    return write


@pytest.fixture
def plan():
    """The summary of a file's plan. `message` holds the whole result."""

    def solve(path, **options):
        study = study_pb2.Study(inputs=inputs_to_message(load(path)), dispatch=dispatch_pb2.DispatchOptions(**options))
        result = answer(study, lambda _: None)
        return json.loads(result.summary_json) | {"message": result}

    return solve
