"""Messages of any size over streams whose parts stay well below gRPC's usual limit of 4 MiB."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from google.protobuf.message import DecodeError, Message

from hubloop.errors import InputError

CHUNK_BYTES = 1 << 20
MOST_BYTES = 1 << 30

Part = TypeVar("Part", bound=Message)
Whole = TypeVar("Whole", bound=Message)


def split(message: Message, part: Callable[..., Part], field: str) -> Iterator[Part]:
    """One part with `field` set if the message is small, or else parts with `chunk` set."""
    data = message.SerializeToString()
    if len(data) <= CHUNK_BYTES:
        yield part(**{field: message})
        return
    for start in range(0, len(data), CHUNK_BYTES):
        yield part(chunk=data[start : start + CHUNK_BYTES])


def join(parts: Iterable[Any], kind: type[Whole], field: str) -> Whole:
    """The message that `split` took apart."""
    whole: list[Whole] = []
    data = bytearray()
    for part in parts:
        if whole or (data and part.HasField(field)):
            raise InputError(f"The stream must hold one {field} or the chunks of one, and it holds more.")
        if part.HasField(field):
            whole.append(getattr(part, field))
        data += part.chunk
        if len(data) > MOST_BYTES:
            raise InputError(f"The {field} is larger than {MOST_BYTES >> 20} MiB.")
    if whole:
        return whole[0]
    if not data:
        raise InputError(f"The stream holds no {field}.")
    try:
        return kind.FromString(bytes(data))
    except DecodeError as error:
        raise InputError(f"The chunks do not add up to a {field}.") from error
