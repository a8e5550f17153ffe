"""Holds the body of a request whose recording may be too long for memory, in a temporary file."""

import asyncio
import io
import threading
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from starlette.requests import Request

from hearline.gateway.http.forms import MAX_FIELDS, Field, MediaType, MultipartReader
from hearline.gateway.http.raw_audio import as_long_file
from hearline.gateway.http.request_limits import RequestLimits
from hearline.gateway.http.responses import Refusal, unavailable
from hearline.gateway.http.submissions import MULTIPART

MAX_FIELD_BYTES = 1 << 20
_KEPT_IN_MEMORY = 4 << 20


class Spool:
    """Its methods block. A thread that reads it holds `lock`, so that it is not closed meanwhile."""

    def __init__(
        self, media_type: MediaType, audio_field: str = "audio", max_fields: int = MAX_FIELDS
    ) -> None:
        self.lock = threading.Lock()
        self.held = ExitStack()
        """What is closed with it."""
        self.audio_bytes = self._received = 0
        self._whole_body = Field(audio_field, b"", media_type=media_type)
        self._audio = self._new_file()
        is_form = media_type.name == MULTIPART
        self._form = MultipartReader(media_type, self._audio, audio_field, max_fields) if is_form else None

    @asynccontextmanager
    async def filled(self, request: Request, limits: RequestLimits) -> AsyncIterator[None]:
        """Reads the whole body, and deletes it at the end."""
        with limits.spooling(request) as body:
            try:
                async for chunk in body:
                    await asyncio.to_thread(self._write, chunk)
                yield
            except OSError as error:
                raise unavailable(
                    f"the recording cannot be held in a temporary file: {error.strerror}"
                ) from error
            finally:
                await asyncio.to_thread(self._close)

    def fields(self) -> list[Field]:
        """The audio's is without its content."""
        fields = self._form.fields() if self._form else [self._whole_body]
        self.audio_bytes = self._audio.seek(0, io.SEEK_END)
        return fields

    def recording(self, audio: Field) -> tuple[BinaryIO, str]:
        """The file, and the name by which a reader will know its format."""
        return as_long_file(audio, self._audio, self._new_file)

    def _new_file(self) -> BinaryIO:
        return cast(BinaryIO, self.held.enter_context(SpooledTemporaryFile(_KEPT_IN_MEMORY)))

    def _write(self, chunk: bytes) -> None:
        with self.lock:
            (self._form or self._audio).write(chunk)
            self._received += len(chunk)
            if self._received - self._audio.tell() > MAX_FIELD_BYTES:
                raise Refusal(
                    413, f"the fields beside the audio are past the limit of {MAX_FIELD_BYTES:,} bytes"
                )

    def _close(self) -> None:
        with self.lock:
            self.held.close()
