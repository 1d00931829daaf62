import json

import pytest

from hubloop.community.loading import load
from hubloop.report.parts import Outcome
from hubloop.transport.codec import inputs_to_message, result_from_message
from hubloop.v1 import design_pb2, study_pb2
from hubloop_design.studies import answer


@pytest.fixture
def designed(tmp_path):
    """Designs a community given by its sections, with hourly series given as lists."""

    def design(members, series, options=None, **sections):
        content = {
            "format": 1,
            "name": "Test",
            "timezone": "UTC",
            "members": {name: {"assets": assets} for name, assets in members.items()},
            "series": {
                name: {"start": "2026-01-05 00:00", "step": "1h", "values": one} for name, one in series.items()
            },
            **sections,
        }
        (file := tmp_path / "community.yaml").write_text(json.dumps(content))
        inputs = load(file)
        study = study_pb2.Study(inputs=inputs_to_message(inputs), design=design_pb2.DesignOptions(**options or {}))
        message = answer(study, lambda progress: None)
        return Outcome(inputs, result_from_message(message), study, message)

    return design
