"""Splits query strings and form bodies into fields, in memory. Starlette's forms spool to disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO, Self
from urllib.parse import parse_qsl

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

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
        raise _too_many_fields()
    # Latin-1 keeps each byte, so a grammar in any encoding arrives as it was sent.
    pairs = parse_qsl(data.decode("latin-1"), keep_blank_values=True, encoding="latin-1")
    return [Field(name, value.encode("latin-1")) for name, value in pairs]


def multipart_fields(data: bytes, media_type: MediaType) -> list[Field]:
    reader = MultipartReader(media_type)
    reader.write(data)
    return reader.fields()


class MultipartReader:
    """Given an `audio` file, it writes the content of the field of that name there, not into the field."""

    def __init__(self, media_type: MediaType, audio: BinaryIO | None = None) -> None:
        boundary = media_type.parameters.get(b"boundary")
        if not boundary:
            raise Refusal(400, "the multipart Content-Type has no boundary")
        parts = self._parts = _Parts(audio)
        with _explained():
            self._parser = MultipartParser(
                boundary,
                {
                    "on_header_field": parts.add_header_name,
                    "on_header_value": parts.add_header_value,
                    "on_header_end": parts.end_header,
                    "on_headers_finished": parts.begin_data,
                    "on_part_data": parts.add_data,
                    "on_part_end": parts.end_part,
                    "on_end": parts.end,
                },
            )

    def write(self, data: bytes) -> None:
        with _explained():
            self._parser.write(data)

    def fields(self) -> list[Field]:
        if not self._parts.complete:
            raise Refusal(400, "the multipart body ends before its closing boundary")
        return self._parts.fields


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except FormParserError as error:
        raise Refusal(400, f"the multipart body is malformed: {error}") from error


def _too_many_fields() -> Refusal:
    return Refusal(413, f"the request has more than the limit of {MAX_FIELDS} fields")


class _Parts:
    def __init__(self, audio: BinaryIO | None) -> None:
        self._audio = audio
        self._sink: BinaryIO | None = None
        self.fields: list[Field] = []
        self.complete = False
        self._headers: dict[bytes, bytes] = {}
        self._name = self._value = b""
        self._data = bytearray()

    def add_header_name(self, data: bytes, start: int, end: int) -> None:
        self._name += data[start:end]

    def add_header_value(self, data: bytes, start: int, end: int) -> None:
        self._value += data[start:end]

    def end_header(self) -> None:
        self._headers[self._name.lower()] = self._value
        self._name = self._value = b""

    def begin_data(self) -> None:
        self._sink = self._audio if self._disposition().get(b"name") == b"audio" else None

    def _disposition(self) -> dict[bytes, bytes]:
        return MediaType.parse(self._headers.get(b"content-disposition")).parameters

    def add_data(self, data: bytes, start: int, end: int) -> None:
        if self._sink:
            self._sink.write(memoryview(data)[start:end])
        else:
            self._data += memoryview(data)[start:end]

    def end_part(self) -> None:
        if len(self.fields) == MAX_FIELDS:
            raise _too_many_fields()
        disposition = self._disposition()
        if b"name" not in disposition:
            raise Refusal(400, "a part of the multipart body has no name")
        filename = disposition.get(b"filename")
        self.fields.append(
            Field(
                disposition[b"name"].decode(errors="replace"),
                bytes(self._data),
                None if filename is None else filename.decode(errors="replace"),
                MediaType.parse(self._headers.get(b"content-type")),
            )
        )
        self._headers, self._data = {}, bytearray()

    def end(self) -> None:
        self.complete = True
