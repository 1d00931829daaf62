"""A file's bytes, and the text that they stand for."""

import codecs
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path

from hubloop.errors import InputError
from hubloop.series.limits import MAX_BYTES, check_size
from hubloop.spelling import listed, nearest

WESTERN = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gb18030"]


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if not path.is_file():
            if path.exists():
                raise InputError(f"{path} is {'a folder, ' if path.is_dir() else ''}not a file.")
            others = (other.name for other in path.parent.iterdir()) if path.parent.is_dir() else ()
            close = nearest(path.name, others)
            raise InputError(f"There is no file {path}." + (f" Did you mean '{close}'?" if close else ""))
        check_size(str(path), path.stat().st_size, limit, "bytes")
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if not data.strip():
        raise InputError(f"{path} is empty.")
    return data


def unpack(data: bytes, name: str) -> bytes:
    """The one file in a gzip or zip archive. Anything else, a workbook too, is given back as it is."""
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
            check_size(f"Unpacked, {name}", len(data), MAX_BYTES, "bytes")
        if not data.startswith(b"PK\x03\x04"):
            return data
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(f"Unpacked, {name}", sum(item.file_size for item in archive.infolist()), MAX_BYTES, "bytes")
        names = [item for item in archive.namelist() if not item.endswith("/") and not item.startswith("__MACOSX")]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return data
        if len(names) != 1:
            raise InputError(f"{name} is an archive of {listed(names)}. Unpack it and name one of them.")
        return archive.read(names[0])
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{name} is damaged or locked: {error}.") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, with plain line ends and no code fence; and the code page, where one had to be inferred."""
    inferred = None
    encoding = encoding or _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"'{encoding}' is no encoding. Give one such as `encoding: cp1252`.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{name} is not in {encoding}: {error}.") from None
        text, inferred = _legacy(data)
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not text, nor any other kind of file that hubloop reads.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*```", text):
        text = re.sub(r"(?m)^```.*$", "", text)
    return (text if text.isascii() else unicodedata.normalize("NFC", text)), inferred


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.7 * len(even) and not odd.count(0) else None


def _legacy(data: bytes) -> tuple[str, str]:
    sample = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii())[:20_000]
    escaped = sample.decode("utf-8", "surrogateescape")
    stray, sound = len(re.findall("[\udc80-\udcff]", escaped)), len(re.findall("[\x80-\ud7ff]", escaped))
    if sound >= stray:
        pieces = re.split("([\udc80-\udcff]+)", data.decode("utf-8", "surrogateescape"))
        pieces[1::2] = [piece.encode("utf-8", "surrogateescape").decode(WESTERN, "replace") for piece in pieces[1::2]]
        return "".join(pieces), WESTERN
    # Western languages have accents here and there. Other scripts fill whole words with high bytes.
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return data.decode(best.encoding, "replace"), best.encoding
        return data.decode(WESTERN, "replace"), "an unknown code page"
    return data.decode(WESTERN, "replace"), WESTERN
