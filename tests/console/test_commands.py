import pytest

from hubloop.community.loading import load
from hubloop_cli.live_demo import write_community
from tests.console.conftest import COMMUNITY


def test_the_live_demo_has_something_for_each_form_of_my_hub(tmp_path):
    community = load(write_community(tmp_path)).community
    assert {"battery", "ev", "building", "appliance"} <= {
        one.type for one in community.members["cottage"].assets.values()
    }
    assert len(community.members) == 7


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["demo", "--port", 7481], "needs --live"),
        (["demo", "--live", "--json"], "writes no report"),
        (["up", COMMUNITY, "--simulated", "--port", 7420], "--api-port"),
    ],
)
def test_options_that_clash_are_refused(cli, arguments, words):
    finished = cli(*arguments)
    assert (finished.code, words in finished.err) == (2, True)
