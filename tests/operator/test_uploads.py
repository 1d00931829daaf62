"""Uploaded communities: what they may read and write, and how large they may be."""

import io
import json
from pathlib import Path

import pytest

from hubloop.errors import InputError
from hubloop_operator import uploads
from hubloop_operator.upload_reader import Uploaded
from hubloop_operator.uploads import Uploads

DATA = b"time,private_column\n2026-01-05 00:00,1\n2026-01-05 01:00,2\n"


def test_an_upload_reads_and_writes_nothing_outside_its_folder(tmp_path):
    (outside := tmp_path / "outside.csv").write_bytes(DATA)
    names = [str(outside), "../../../../outside.csv", "..\\..\\..\\..\\outside.csv"]
    content = {
        "format": 1,
        "name": "x",
        "timezone": "UTC",
        "series": {f"s{index}": {"file": name} for index, name in enumerate(names)},
        "weather": {"file": str(tmp_path / "weather.csv")},
        "network": {"file": "../upload.json"},
    }
    store = Uploads(tmp_path / "state")
    sent = {"../../../../written.csv": io.BytesIO(DATA), "/json.py": io.BytesIO(b"raise SystemExit(9)")}
    upload = store.add("../c.yaml", io.BytesIO(json.dumps(content, indent=1).encode()), sent)
    assert upload.refusal.count("is not among the uploaded files") == 5
    assert list(upload.sizes()) == ["c.yaml", "json.py", "written.csv"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["outside.csv", "state"]
    with pytest.raises(InputError, match="no such community"):
        store.get(f"../uploads/{upload.id}")

    record = upload.folder / "upload.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 2}))
    (newer,) = store.newest_first()
    assert "has format 2" in newer.refusal
    newer.delete()
    assert not upload.folder.exists()


def test_a_file_is_found_by_the_end_of_its_path_and_never_guessed():
    locate = Uploaded([Path(name) for name in ("price.csv", "data/a/meter.csv", "data/b/meter.csv")])
    assert locate("C:\\exports\\price.csv") == Path("price.csv")
    assert locate("../b/meter.csv") == Path("data/b/meter.csv")
    for written, words in (("meter.csv", "could be"), ("c/meter.csv", "not among"), ("old/price.csv", "would both be")):
        with pytest.raises(InputError, match=words):
            locate(written)


@pytest.mark.parametrize(
    ("limit", "data", "words"),
    [
        ("MOST_BYTES", {"a.csv": DATA}, "files may hold"),
        ("MOST_FILES", {"a.csv": DATA}, "may have 0 files"),
        ("MOST_COMMUNITY_BYTES", {}, "c.yaml passes"),
        ("MOST_UPLOADS", {}, "Delete one first"),
        (None, {"a\0.csv": DATA}, "cannot be the name"),
        (None, {"a": DATA, "a/b": DATA}, "Cannot store a/b"),
    ],
)
def test_a_refused_upload_leaves_nothing(tmp_path, monkeypatch, limit, data, words):
    if limit:
        monkeypatch.setattr(uploads, limit, 0)
    with pytest.raises(InputError, match=words):
        Uploads(tmp_path).add("c.yaml", io.BytesIO(b"format: 1"), {name: io.BytesIO(it) for name, it in data.items()})
    assert not list(tmp_path.glob("uploads/*"))
