import pytest

from hubloop.series.options import ReadOptions
from hubloop.series.reading import read


@pytest.fixture
def reading(tmp_path):
    """Reads text, bytes or a list of lines as a data file."""

    def call(content, **options):
        content = "\n".join(content) + "\n" if isinstance(content, list) else content
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, ReadOptions(**options))

    return call
