"""Our own WebSocket: a start message, then audio, with partial results on the way and one at the end."""

from dataclasses import dataclass
from functools import partial

from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.operations import Operations
from hearline.gateway.http.sockets import Client
from hearline.gateway.http.streamed_utterance import Event, StreamedUtterance
from hearline.gateway.http.submissions import read_end
from hearline.recognizer.results import Result


@dataclass
class Streams:
    _operations: Operations
    _jobs: Jobs
    subprotocol: str | None = "hearline.v1"

    async def converse(self, client: Client) -> None:
        start = await client.receive_start()
        utterance, warnings = await self._jobs.load_and_run(partial(self._operations.start_stream, start))
        await client.send({"type": "ready", "warnings": warnings})
        while utterance.ending is None:
            message = await client.receive()
            if message is None:
                utterance.ending = "idle"
            elif isinstance(message, str):
                read_end(message)
                utterance.ending = "end"
            else:
                await self._hear(client, utterance, message)
        result = await utterance.finish(self._jobs.computing)
        how = {"warnings": warnings, "ended_by": utterance.ending, "seconds": utterance.seconds}
        await client.send({"type": "result", **result.to_json(), **how})

    def failure(self, status: int, cause: str) -> Event:
        return {"type": "error", **Result("error", error=cause).to_json(), "warnings": [], "code": status}

    async def _hear(self, client: Client, utterance: StreamedUtterance, audio: bytes) -> None:
        """A second at a time, so that a client in a hurry takes turns with the others."""
        for at in range(0, len(audio), utterance.bytes_per_second):
            second = audio[at : at + utterance.bytes_per_second]
            for event in await self._jobs.streaming.run(partial(utterance.hear, second)):
                await client.send(event)
            if utterance.ending:
                return
