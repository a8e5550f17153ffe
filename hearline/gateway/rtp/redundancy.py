"""Redundant audio (RFC 2198): a packet also carries earlier payloads, which stand in for lost packets."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hearline.codecs import SAMPLE_RATE, CodecError
from hearline.gateway.rtp.jitter_buffer import Ordered
from hearline.gateway.rtp.packet import PADDING, TIMESTAMP_RANGE, RtpError, RtpPacket, timestamp_distance
from hearline.gateway.rtp.payload_types import PayloadTypes
from hearline.gateway.rtp.secondary import SecondaryBlocks

MAX_BLOCKS = 32
_HEADER_BYTES = 4
_MAX_OFFSET, _MAX_LENGTH = (1 << 14) - 1, (1 << 10) - 1
_MAX_PAYLOAD = 1400  # a fragmented packet would be lost more often


class Block(NamedTuple):
    payload_type: int
    offset: int
    """How far its timestamp lies before the packet's."""
    payload: bytes


def parse_blocks(payload: bytes) -> list[Block]:
    """The redundant blocks, and then the primary one."""
    headers: list[int] = []
    at = 0
    while at < len(payload) and payload[at] & 0x80:
        if len(headers) == MAX_BLOCKS:
            raise RtpError(f"a redundant packet has more than {MAX_BLOCKS} earlier blocks")
        headers.append(int.from_bytes(payload[at : at + _HEADER_BYTES]))
        at += _HEADER_BYTES
    if at >= len(payload):
        raise RtpError("a redundant packet ends inside its headers")
    primary_type, at, blocks = payload[at], at + 1, []
    for header in headers:
        end = at + (header & _MAX_LENGTH)
        blocks.append(Block(header >> 24 & 0x7F, header >> 10 & _MAX_OFFSET, payload[at:end]))
        at = end
    if at > len(payload):
        raise RtpError("the blocks of a redundant packet run past its end")
    return [*blocks, Block(primary_type, 0, payload[at:])]


def pack_blocks(blocks: Sequence[Block]) -> bytes:
    *earlier, primary = blocks
    headers = [
        ((0x80 | block.payload_type) << 24 | block.offset << 10 | len(block.payload)).to_bytes(_HEADER_BYTES)
        for block in earlier
    ]
    return b"".join([*headers, bytes([primary.payload_type]), *(block.payload for block in blocks)])


class Repeater:
    """The sender's side: adds up to `count` earlier payloads to each, as far as the format has room."""

    def __init__(self, count: int) -> None:
        self._sent: deque[tuple[int, bytes]] = deque(maxlen=count)

    def wrap(self, payload_type: int, timestamp: int, payload: bytes) -> bytes:
        blocks, size = [Block(payload_type, 0, payload)], 1 + len(payload)
        for then, earlier in self._sent:
            size += _HEADER_BYTES + len(earlier)
            if size <= _MAX_PAYLOAD and timestamp - then <= _MAX_OFFSET and len(earlier) <= _MAX_LENGTH:
                blocks.append(Block(payload_type, timestamp - then, earlier))
        self._sent.appendleft((timestamp, payload))
        return pack_blocks(blocks[::-1])


class Restorer:
    """The receiver's side. It follows the reordering, as a block has a timestamp but no sequence number."""

    def __init__(self) -> None:
        self._ssrc: int | None = None
        self._end = 0  # the timestamp at which the audio so far ends
        self._type = -1  # the payload type of that audio
        self._secondary = SecondaryBlocks()
        self._held: deque[RtpPacket] = deque(maxlen=MAX_BLOCKS)

    def hold(self, blocks: list[RtpPacket]) -> None:
        """Those that came beside a repair packet, for the gap before the next audio."""
        self._held += blocks

    def restore(self, ordered: list[Ordered], types: PayloadTypes) -> list[Ordered]:
        """Plain packets, with recovered ones in their places. One that cannot be read is passed on."""
        opened = [open_blocks(each.packet, types) for each in ordered]
        # A sender may repeat only the payload of several packets ago, so all that are at hand are searched.
        spares = {
            (spare.ssrc, spare.timestamp): spare
            for earlier in (self._held, *(blocks[:-1] for blocks in opened))
            for spare in earlier
            if spare.payload_type in types.codecs
        }
        if ordered:
            self._held.clear()
        self._secondary.keep(spare for spare in spares.values() if spare.payload_type != self._type)
        restored: list[Ordered] = []
        for (*earlier, primary), (_, missing) in zip(opened, ordered, strict=True):
            found = self._lost_before(primary, missing, list(spares.values()), types)
            unfilled = None if missing is None else missing - len(found)
            for packet in found:
                span = span_of(packet, types)
                hole = timestamp_distance(packet.timestamp, self._end) // span
                before = None if unfilled is None else min(unfilled, hole)
                restored.append(Ordered(packet, before))
                unfilled, self._end = (unfilled or 0) - (before or 0), packet.timestamp + span
            # A digit that is reported twice still counts once.
            restored += [Ordered(packet, 0) for packet in earlier if packet.payload_type in types.events]
            restored.append(Ordered(primary, unfilled))
            if span := span_of(primary, types):
                self._ssrc, self._end = primary.ssrc, primary.timestamp + span
                self._type = primary.payload_type
        return restored

    def _lost_before(
        self, primary: RtpPacket, missing: int | None, spares: list[RtpPacket], types: PayloadTypes
    ) -> list[RtpPacket]:
        """The spares that fit between the audio so far and `primary`, without overlap, in order."""
        is_new = primary.ssrc != self._ssrc
        # Nothing says how many packets were lost before a stream's first.
        most = MAX_BLOCKS if missing is None and is_new else missing
        if not most:
            return []
        found: list[RtpPacket] = []
        start = primary.timestamp
        for spare in sorted(spares, key=lambda spare: timestamp_distance(primary.timestamp, spare.timestamp)):
            if (
                len(found) < most
                and spare.ssrc == primary.ssrc
                and (is_new or timestamp_distance(spare.timestamp, self._end) >= 0)
                and 0 < span_of(spare, types) <= timestamp_distance(start, spare.timestamp)
                and (usable := self._in_stream_codec(spare, primary, types))
            ):
                found.append(usable)
                start = spare.timestamp
        if found and is_new:
            self._end = start
        return found[::-1]

    def _in_stream_codec(self, spare: RtpPacket, primary: RtpPacket, types: PayloadTypes) -> RtpPacket | None:
        """A block from before a change of codec has the earlier one."""
        around = [each for each in (self._type, primary.payload_type) if each in types.codecs]
        if not around or any(types.codecs[each] is types.codecs[spare.payload_type] for each in around):
            return spare
        return self._secondary.translate(spare, around[0], types.codecs)


def open_blocks(packet: RtpPacket, types: PayloadTypes) -> list[RtpPacket]:
    """A packet for each block, the primary one last."""
    if packet.payload_type not in types.redundant:
        return [packet]
    try:
        blocks = parse_blocks(packet.payload)
    except RtpError:
        return [packet]
    return [
        replace(
            packet,
            payload_type=block.payload_type,
            timestamp=(packet.timestamp - block.offset) % TIMESTAMP_RANGE,
            payload=block.payload,
            marker=packet.marker and block is blocks[-1],
            redundant=block is not blocks[-1],
        )
        for block in blocks
    ]


def without_redundancy(datagram: bytes, types: PayloadTypes) -> bytes:
    """A well-formed datagram with only its primary block, and the rest of its header as it is."""
    packet = RtpPacket.parse(datagram)
    primary = open_blocks(packet, types)[-1]
    end = len(datagram) - (datagram[-1] if datagram[0] & PADDING else 0)
    first = bytes([datagram[0], packet.marker << 7 | primary.payload_type])
    return first + datagram[2 : end - len(packet.payload)] + primary.payload + datagram[end:]


def span_of(packet: RtpPacket, types: PayloadTypes) -> int:
    """Of its audio, in timestamp units; 0 if it has none that can be read."""
    codec = types.codecs.get(packet.payload_type)
    try:
        return codec.samples(packet.payload) * codec.clock_rate // SAMPLE_RATE if codec else 0
    except CodecError:
        return 0
