from contextlib import closing
from http.client import HTTPConnection

import pytest

from hubloop.errors import InputError
from hubloop.transport.http import MOST_BODY_BYTES, Response, serve_http
from hubloop.transport.service import Settings, running
from tests.servers import free_port


def answer(request):
    if request.path == "/bad":
        raise InputError("the cause")
    return Response(f"{request.path} {1 / len(request.body)}")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with free_port() as port:
        settings = Settings("toy", tmp_path_factory.mktemp("toy"), http=f"127.0.0.1:{port}")
        with running(settings, lambda service: serve_http(service, answer)):
            yield settings.http


@pytest.mark.parametrize(
    ("path", "body", "headers", "status", "words"),
    [
        ("/a?b", "1234", {}, 200, "/a 0.25"),
        ("/bad", "", {}, 400, "the cause"),
        ("/bug", "", {}, 500, "ZeroDivisionError"),
        ("/a", "", {"Content-Length": MOST_BODY_BYTES + 1}, 413, "at most"),
        ("/a", "", {"Content-Length": "-1"}, 411, "Content-Length"),
        ("/a", "1", {"Origin": "https://elsewhere.example"}, 403, "own machine"),
        ("/a", "1", {"Host": "elsewhere.example"}, 403, "own machine"),
    ],
)
def test_a_request_is_answered_or_refused_with_its_cause(address, path, body, headers, status, words):
    with closing(HTTPConnection(address)) as connection:
        connection.request("POST", path, body, headers)
        response = connection.getresponse()
        assert (response.status, words in response.read().decode()) == (status, True)
