"""Repair packets, parity and Reed-Solomon, alone and inside redundancy. The records are as in rtp.py."""

from dataclasses import replace

from fuzz.targets import Target, rtp
from hearline.codecs.fec import PARITY, REED_SOLOMON, Fec
from hearline.gateway.rtp.fec import FecEncoder
from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.rtp.redundancy import Block, pack_blocks

NUMBERS = {PARITY: 98, REED_SOLOMON: 99}
TYPES = replace(rtp.TYPES, repair={number: scheme for scheme, number in NUMBERS.items()})


def protected(fec: Fec, in_redundancy: bool) -> bytes:
    """Two blocks, of which the second and third packets are lost."""
    encoder, packets = FecEncoder(fec), list[RtpPacket]()
    for at in range(2 * fec.media):
        packets.append(RtpPacket(0, 65533 + len(packets), 160 * at, 7, bytes([at]) * (16 + at), at == 0))
        for payload in encoder.add(packets[-1].to_bytes()):
            packets.append(RtpPacket(NUMBERS[fec.scheme], 65533 + len(packets), 160 * at, 7, payload))
    del packets[1:3]
    for packet in packets if in_redundancy else ():
        packet.payload = pack_blocks([Block(packet.payload_type, 0, packet.payload)])
        packet.payload_type = rtp.REDUNDANT
    return b"".join(bytes([3, len(data := each.to_bytes())]) + data for each in packets)


SEEDS = [protected(Fec(scheme, 4, 2), wrapped) for scheme in NUMBERS for wrapped in (False, True)]
# Those of rtp.py compile the kernels that a mutated payload type may reach.
TARGET = Target(lambda data: rtp.run(data, TYPES), [*SEEDS, *rtp.TARGET.seeds])
