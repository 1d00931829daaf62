import pytest

from hubloop.community.loading import load
from hubloop.errors import InputError

HEAD = "format: 1\nname: test\ntimezone: Europe/Berlin\nsupplies:\n  grid: {buy_price: 0.3}\n"


@pytest.fixture
def loaded(tmp_path):
    """Loads the text after five lines that give a name, a zone and a grid. Keywords are CSV files beside it."""

    def call(text, head=HEAD, days=None, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content, "utf-8")
        (tmp_path / "c.yaml").write_text(head + text, "utf-8")
        return load(tmp_path / "c.yaml", days=days)

    return call


@pytest.fixture
def refused(loaded, tmp_path):
    """The lines of the refusal, without the folder."""

    def call(*arguments, **options):
        with pytest.raises(InputError) as error:
            loaded(*arguments, **options)
        return [line.strip() for line in str(error.value).replace(f"{tmp_path}/", "").split("\n")]

    return call
