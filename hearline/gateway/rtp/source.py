"""Decides whose datagrams are the stream's."""

from collections.abc import Callable, Collection

from hearline.gateway.rtp.packet import RtpPacket, sequence_distance

Address = tuple[str, int]

_STRANGER, _ALLOWED, _SIGNALLED_HOST, _SIGNALLED_ADDRESS = range(4)
_REBIND_SECONDS = 0.15
_REBIND_PACKETS = 1000


class SourceGuard:
    """The first trusted sender gets the stream, and loses it only to one with a better claim.

    The best claim is the address in the SDP. Next is any port of a host that signalling named, since NAT
    changes ports and hides the address in the SDP. Last is a host that the operator allows.
    """

    def __init__(self, address: Address, hosts: Collection[str], allowed: Callable[[str], bool]) -> None:
        self.signalled = address
        self.sender: Address | None = None
        self._hosts = {address[0], *hosts}
        self._allowed = allowed
        self._last: RtpPacket | None = None
        self._heard = 0.0

    def admit(self, address: Address, packet: RtpPacket, now: float) -> bool:
        if address != self.sender:
            if not self._may_take_over(address, packet, now):
                return False
            self.sender = address
        self.note(packet, now)
        return True

    def note(self, packet: RtpPacket, now: float) -> None:
        """The sender's latest."""
        self._last, self._heard = packet, now

    def trusts(self, host: str) -> bool:
        return self._claim((host, -1)) != _STRANGER

    def _claim(self, address: Address) -> int:
        if address[0] in self._hosts:
            return _SIGNALLED_ADDRESS if address == self.signalled else _SIGNALLED_HOST
        return _ALLOWED if self._allowed(address[0]) else _STRANGER

    def _may_take_over(self, address: Address, packet: RtpPacket, now: float) -> bool:
        claim = self._claim(address)
        if self.sender is None or self._last is None:
            return claim != _STRANGER
        if claim != (held := self._claim(self.sender)):
            return claim > held
        # A NAT that forgot the mapping gives the same stream a new port. A stranger cannot continue it.
        return (
            now - self._heard > _REBIND_SECONDS
            and packet.ssrc == self._last.ssrc
            and 0 < sequence_distance(packet.sequence, self._last.sequence) < _REBIND_PACKETS
        )
