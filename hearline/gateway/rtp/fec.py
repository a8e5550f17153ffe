"""Both ends of a stream with repair packets, which share its SSRC and its sequence numbers."""

from collections import deque
from typing import NamedTuple

from hearline.codecs.fec import PARITY, Fec
from hearline.gateway.rtp import parity, reed_solomon
from hearline.gateway.rtp.jitter_buffer import Ordered
from hearline.gateway.rtp.packet import RtpError, RtpPacket, sequence_distance, timestamp_distance
from hearline.gateway.rtp.parity import Level
from hearline.gateway.rtp.payload_types import PayloadTypes
from hearline.gateway.rtp.redundancy import Restorer, open_blocks, span_of, without_redundancy
from hearline.gateway.rtp.reed_solomon import Repair

MAX_WAIT = 0.5
KEPT_PACKETS, KEPT_REPAIRS = 128, 64
# Many peers agree to FEC and send none. After so many packets with none, it is no longer expected.
_AT_FIRST, _AFTER_A_REPAIR = 50, 500

_Key = tuple[int, int]  # SSRC and sequence number


class FecEncoder:
    def __init__(self, fec: Fec) -> None:
        self._fec = fec
        self._block: list[tuple[int, bytes]] = []

    def restart(self) -> None:
        """A sequence number is skipped, so the block so far goes unprotected."""
        self._block = []

    def add(self, datagram: bytes) -> list[bytes]:
        """Takes each media packet, and gives the payloads of the repair packets that must follow it."""
        self._block.append((int.from_bytes(datagram[2:4]), parity.bit_string(datagram)))
        if len(self._block) < self._fec.media:
            return []
        block, self._block, rows = self._block, [], range(self._fec.repair)
        if self._fec.scheme == PARITY:
            return [parity.pack_parity(dict(block[at] for at in self._fec.covered(row))) for row in rows]
        return [reed_solomon.pack_repair(block[0][0], [string for _, string in block], row) for row in rows]


class _Pending(NamedTuple):
    ssrc: int
    repair: Level | Repair
    in_redundancy: bool
    """It then protects packets as they would be without RFC 2198 (RFC 5109 section 14.2)."""


class FecDecoder:
    """`recover` sees packets as they arrive, and `media` after the jitter buffer."""

    def __init__(self) -> None:
        self._expected_for = _AT_FIRST
        self._reach: int | None = None  # the most packets by which a repair has followed what it protects
        self._longest = 0.0  # seconds of audio in a packet
        self._datagrams: dict[_Key, bytes] = {}
        self._beginnings: dict[_Key, bytes] = {}  # of bit strings, which a higher level may complete
        self._pending: deque[_Pending] = deque(maxlen=KEPT_REPAIRS)
        self._missing: int | None = 0  # before the repair packets that `media` has just left out
        self._audio: tuple[int, int] | None = None  # the timestamp at which it ends, and a packet's span

    @property
    def is_active(self) -> bool:
        """Whether it must see every packet."""
        return self._expected_for > 0

    @property
    def wait(self) -> float:
        """For how many more seconds a missing packet is worth awaiting."""
        if not self.is_active:
            return 0.0
        return MAX_WAIT if self._reach is None else min(self._reach * self._longest, MAX_WAIT)

    def recover(self, packet: RtpPacket, datagram: bytes, types: PayloadTypes) -> list[RtpPacket]:
        """The packets that have not come, and are now known. Raises RtpError for a malformed repair."""
        new = self._repairs_in(packet, types)
        self._expected_for = _AFTER_A_REPAIR if new else max(self._expected_for - 1, 0)
        if not self.is_active:
            for kept in (self._datagrams, self._beginnings, self._pending):
                kept.clear()
            return []
        _keep(self._datagrams, (packet.ssrc, packet.sequence), datagram)
        if new:
            recent = [each for each in self._pending if abs(_age(each.repair, packet)) < KEPT_PACKETS]
            self._pending = deque(recent + new, KEPT_REPAIRS)
        found: list[RtpPacket] = []
        untried = new + self._covering(packet.sequence)
        while untried:
            pending = untried.pop()
            for sequence, string in self._solve(pending, types) if pending in self._pending else ():
                found += self._rebuild((pending.ssrc, sequence), string, types)
                untried += self._covering(sequence)
        return found

    def media(self, ordered: list[Ordered], types: PayloadTypes, restorer: Restorer) -> list[Ordered]:
        """Without the repair packets, and without counting those that were lost as missing."""
        kept = []
        for packet, missing in ordered:
            *earlier, primary = open_blocks(packet, types)
            missing = None if missing is None or self._missing is None else missing + self._missing
            if primary.payload_type in types.repair:
                self._missing = missing
                restorer.hold(earlier)
                continue
            if missing and self._audio and self.is_active:
                end, span = self._audio
                missing = min(missing, max(-(timestamp_distance(end, packet.timestamp) // span), 0))
            if span := span_of(primary, types):
                self._audio = packet.timestamp + span, span
                self._longest = max(self._longest, span / types.codecs[primary.payload_type].clock_rate)
            self._missing = 0
            kept.append(Ordered(packet, missing))
        return kept

    def _repairs_in(self, packet: RtpPacket, types: PayloadTypes) -> list[_Pending]:
        repairs: list[Level | Repair] = []
        for block in open_blocks(packet, types):
            # An empty packet of any type keeps a NAT binding open.
            if block.payload and (scheme := types.repair.get(block.payload_type)):
                if scheme == PARITY:
                    repairs += parity.parse_levels(block.payload)
                else:
                    repairs.append(reed_solomon.parse_repair(block.payload))
        ages = [_age(each, packet) for each in repairs]
        if not all(0 <= age < KEPT_PACKETS for age in ages):
            raise RtpError(f"a repair packet is not for the {KEPT_PACKETS} packets before it in its stream")
        if ages:
            self._reach = max(self._reach or 0, *ages)
        wrapped = packet.payload_type in types.redundant
        return [_Pending(packet.ssrc, each, wrapped) for each in repairs[-KEPT_REPAIRS:]]

    def _covering(self, sequence: int) -> list[_Pending]:
        return [each for each in self._pending if sequence in each.repair.sequences]

    def _solve(self, pending: _Pending, types: PayloadTypes) -> list[tuple[int, bytes]]:
        """Bit strings, or their beginnings, by sequence number. A repair that has served is dropped."""
        ssrc, repair, _ = pending
        absent = [each for each in repair.sequences if (ssrc, each) not in self._datagrams]
        if not absent:
            self._pending.remove(pending)
            return []
        if isinstance(repair, Level):
            return self._solve_parity(pending, repair, absent, types)
        block = [
            (each, each.repair)
            for each in self._pending
            if isinstance(each.repair, Repair) and (each.ssrc, each.repair[0]) == (ssrc, repair.sequences)
        ]
        rows = {each.row: each.data for _, each in block}
        if len(rows) < len(absent):
            return []
        for each, _ in block:
            self._pending.remove(each)
        place = repair.sequences.index
        known = {place(each): string for each, string in self._strings(pending, types).items()}
        return list(zip(absent, reed_solomon.solve(known, list(map(place, absent)), rows), strict=True))

    def _solve_parity(
        self, pending: _Pending, level: Level, absent: list[int], types: PayloadTypes
    ) -> list[tuple[int, bytes]]:
        begun = {each: self._beginnings.get((pending.ssrc, each), b"") for each in absent}
        short = [each for each in absent if len(begun[each]) < level.start + len(level.data)]
        if len(short) != 1 or len(beginning := begun.pop(short[0])) < level.start:
            return []
        self._pending.remove(pending)
        others = (each[level.start :] for each in (begun | self._strings(pending, types)).values())
        part = parity.exclusive_or([level.data, *others], len(level.data))
        return [(short[0], beginning[: level.start] + part)]

    def _strings(self, pending: _Pending, types: PayloadTypes) -> dict[int, bytes]:
        """Of the protected packets that are at hand."""
        return {
            sequence: parity.bit_string(without_redundancy(data, types) if pending.in_redundancy else data)
            for sequence in pending.repair.sequences
            if (data := self._datagrams.get((pending.ssrc, sequence)))
        }

    def _rebuild(self, key: _Key, string: bytes, types: PayloadTypes) -> list[RtpPacket]:
        datagram = parity.datagram_of(string, key[1], key[0])
        if datagram is None:
            _keep(self._beginnings, key, string)
            return []
        try:
            packet = RtpPacket.parse(datagram)
        except RtpError:
            return []
        # A relay that rewrites headers leaves the repair packets wrong, and this is what shows it.
        if packet.payload_type not in types.numbers:
            return []
        _keep(self._datagrams, key, datagram)
        packet.repaired = True
        return [packet]


def _age(repair: Level | Repair, packet: RtpPacket) -> int:
    return sequence_distance(packet.sequence, repair.sequences[0])


def _keep(latest: dict[_Key, bytes], key: _Key, data: bytes) -> None:
    latest.pop(key, None)
    latest[key] = data
    if len(latest) > KEPT_PACKETS:
        del latest[next(iter(latest))]
