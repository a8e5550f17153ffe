"""Splits query strings and form bodies into fields, in memory. Starlette's forms spool to disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO, Self
from urllib.parse import parse_qsl

from python_multipart.multipart import parse_options_header

from hearline import multipart
from hearline.gateway.http.responses import Refusal

MAX_FIELDS = 100


@dataclass(frozen=True, slots=True)
class MediaType:
    name: str
    parameters: dict[bytes, bytes]

    @classmethod
    def parse(cls, header: str | bytes | None) -> Self:
        name, parameters = parse_options_header(header)
        return cls(name.decode("latin-1").lower(), parameters)


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    data: bytes
    filename: str | None = None
    media_type: MediaType | None = None


def urlencoded_fields(data: bytes) -> list[Field]:
    if data.count(b"&") >= MAX_FIELDS:
        raise _too_many_fields(MAX_FIELDS)
    # Latin-1 keeps each byte, so a grammar in any encoding arrives as it was sent.
    pairs = parse_qsl(data.decode("latin-1"), keep_blank_values=True, encoding="latin-1")
    return [Field(name, value.encode("latin-1")) for name, value in pairs]


def multipart_fields(data: bytes, media_type: MediaType) -> list[Field]:
    reader = MultipartReader(media_type)
    reader.write(data)
    return reader.fields()


class MultipartReader:
    """Given an `audio` file, it writes the content of `audio_field` there, not into the field."""

    def __init__(
        self,
        media_type: MediaType,
        audio: BinaryIO | None = None,
        audio_field: str = "audio",
        max_fields: int = MAX_FIELDS,
    ) -> None:
        def file_for(headers: multipart.Fields) -> BinaryIO | None:
            name = _header(headers, "content-disposition").parameters.get(b"name")
            return audio if name == audio_field.encode() else None

        self._max_fields = max_fields
        with _explained(self._max_fields):
            self._parser = multipart.Parser(media_type.parameters.get(b"boundary", b""), max_fields, file_for)

    def write(self, data: bytes) -> None:
        with _explained(self._max_fields):
            self._parser.write(data)

    def fields(self) -> list[Field]:
        with _explained(self._max_fields):
            parts = self._parser.finish()
        if not self._parser.is_closed:
            raise Refusal(400, "the multipart body ends before its closing boundary")
        return [_field(part) for part in parts]


def _field(part: multipart.Part) -> Field:
    disposition = _header(part.headers, "content-disposition").parameters
    if b"name" not in disposition:
        raise Refusal(400, "a part of the multipart body has no name")
    filename = disposition.get(b"filename")
    return Field(
        disposition[b"name"].decode(errors="replace"),
        part.content,
        None if filename is None else filename.decode(errors="replace"),
        _header(part.headers, "content-type"),
    )


def _header(headers: multipart.Fields, name: str) -> MediaType:
    return MediaType.parse({each.lower(): value.encode() for each, value in headers}.get(name))


@contextmanager
def _explained(max_fields: int) -> Iterator[None]:
    try:
        yield
    except multipart.TooManyParts:
        raise _too_many_fields(max_fields) from None
    except multipart.MultipartError as error:
        raise Refusal(400, str(error)) from error


def _too_many_fields(limit: int) -> Refusal:
    return Refusal(413, f"the request has more than the limit of {limit:,} fields")
