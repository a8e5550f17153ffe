"""A call's streams, by the position of their m-lines: their ports, sources, payload types and SRTP keys."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from hearline.gateway.calls.context import CallContext
from hearline.gateway.media.player import Player
from hearline.gateway.media.stream import Stream
from hearline.gateway.net.sockets import plain_host, within
from hearline.gateway.rtp.ports import NoPortError
from hearline.gateway.rtp.receiver import Receiver
from hearline.gateway.rtp.source import SourceGuard
from hearline.gateway.rtp.srtp import SrtpKey, SrtpReceiver
from hearline.gateway.sdp import offer_answer
from hearline.gateway.sdp.description import Media
from hearline.gateway.sdp.offer_answer import AudioLine, Line
from hearline.gateway.sip.application import Refusal


class AudioLines:
    def __init__(self, context: CallContext, peer_host: str) -> None:
        self.streams: dict[int, Stream] = {}
        self._context, self._peer_host = context, peer_host
        self._own_keys: dict[int, SrtpKey] = {}

    def held_to_offer(self, answered: Sequence[Line], offered: Sequence[Line]) -> list[Line]:
        return [
            replace(line, key=offer_answer.key_of_answer(line, offered[at], self._own_keys.get(at)))
            if isinstance(line, AudioLine)
            else line
            for at, line in enumerate(answered)
        ]

    def open(self, lines: Sequence[Line], crashed: Callable[[], None]) -> None:
        """All that `lines` needs, or none."""
        rtp, scheduler = self._context.settings.rtp, self._context.scheduler
        opened: dict[int, Stream] = {}
        try:
            for position, line in enumerate(lines):
                if isinstance(line, AudioLine) and position not in self.streams:
                    receiver = Receiver(self._guard(line), late_wait=rtp.late_seconds, tones=rtp.tones)
                    opened[position] = scheduler.open(receiver, crashed)
        except NoPortError as error:
            for stream in opened.values():
                scheduler.close(stream)
            retry_after = self._context.settings.limits.retry_after_seconds
            raise Refusal(503, str(error), retry_after=retry_after) from None
        self.streams |= opened

    def release(self, lines: Sequence[Line]) -> None:
        """Closes those that `lines` has no place for."""
        wanted = dict(enumerate(lines))
        for position in [at for at in self.streams if not isinstance(wanted.get(at), AudioLine)]:
            self._context.scheduler.close(self.streams.pop(position))
            self._own_keys.pop(position, None)

    def connect(self, player: Player, lines: Sequence[Line], heard_on: Sequence[Stream]) -> bool:
        """False if no line carries prompts."""
        for position, line in enumerate(lines):
            if isinstance(line, AudioLine) and line.encoding:
                host = plain_host(line.address[0])
                is_trusted = host == self._peer_host or within(host, self._context.settings.rtp.allow)
                stream, key = self.streams[position], self._own_keys.get(position)
                player.use(stream, line.encoding, key, line.holds_prompts, is_trusted, heard_on)
                return True
        return False

    def set(self, position: int, line: AudioLine, is_answer: bool) -> Media:
        stream = self.streams[position]
        receiver, guard = stream.receiver, self._guard(line)
        # A call that comes back from hold may do so through a new NAT mapping.
        if guard.signalled != receiver.guard.signalled or stream.on_hold:
            receiver.guard = guard
        stream.on_hold = not line.sends
        stream.fast_path.close()
        receiver.payload_types = line.payload_types(self._context.codecs).after(receiver.payload_types)
        self._set_srtp(position, line.key, is_answer)
        return line.media(stream.ports.port, self._own_keys.get(position))

    def _guard(self, line: AudioLine) -> SourceGuard:
        allow = self._context.settings.rtp.allow
        address = plain_host(line.address[0]), line.address[1]
        return SourceGuard(address, [self._peer_host], lambda host: within(host, allow))

    def _set_srtp(self, position: int, key: SrtpKey | None, is_answer: bool) -> None:
        receiver = self.streams[position].receiver
        if key is None:
            receiver.srtp = None
            self._own_keys.pop(position, None)
            return
        if not is_answer and (receiver.srtp is None or receiver.srtp.key != key):
            # Even an answer that sends nothing must have a key of its own (RFC 4568 section 7.1.2).
            self._own_keys[position] = SrtpKey.generate(key.suite, key.tag)
        if receiver.srtp and receiver.srtp.has_keys_of(key):
            receiver.srtp.key = key  # Under a new tag, the stream's rollover counter runs on.
        else:
            receiver.srtp = SrtpReceiver(key)
