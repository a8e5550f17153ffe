import random
from itertools import combinations

import pytest

from hearline.gateway.rtp.packet import RtpError
from hearline.gateway.rtp.reed_solomon import pack_repair, parse_repair, solve


def check(strings, repairs, arrived):
    known = {at: strings[at] for at in arrived if at < len(strings)}
    lost = [at for at in range(len(strings)) if at not in known]
    rows = {each.row: each.data for each in (repairs[at - len(strings)] for at in arrived if at not in known)}
    if lost:
        size = max(map(len, strings))
        assert solve(known, lost, rows) == [strings[at].ljust(size, b"\0") for at in lost]


def block(rng, media, repair):
    strings = [rng.randbytes(rng.randint(8, 40)) for _ in range(media)]
    return strings, [parse_repair(pack_repair(65530, strings, row)) for row in range(repair)]


def test_every_8_of_12_give_the_block():
    strings, repairs = block(random.Random(0), 8, 4)
    for arrived in combinations(range(12), 8):
        check(strings, repairs, arrived)


def test_any_k_of_n_give_a_block_of_any_size():
    rng = random.Random(1)
    for media, repair in [(16, 16), (1, 1), *((rng.randint(1, 16), rng.randint(1, 16)) for _ in range(150))]:
        strings, repairs = block(rng, media, repair)
        check(strings, repairs, rng.sample(range(media + repair), media))
        check(strings, repairs, range(repair, media + repair))


def test_the_wire_format_is_the_one_described():
    """By logarithms to the base x, which the module does not use."""
    powers = [1]
    while len(powers) < 255:
        powers.append(powers[-1] << 1 ^ (0x11D if powers[-1] > 127 else 0))

    def over(top, bottom):
        return powers[powers.index(top) - powers.index(bottom)]

    payload = pack_repair(0xFFFF, [b"\x53\xca", b"\x07"], 3)
    assert payload == b"\xff\xff\x02\x03" + bytes([over(0x53, 19) ^ over(7, 18), over(0xCA, 19)])
    assert parse_repair(payload).sequences == (0xFFFF, 0)


@pytest.mark.parametrize("payload", ["", "00000800", "0000000055", "0000110055", "0000081055"])
def test_a_malformed_payload_is_refused(payload):
    with pytest.raises(RtpError):
        parse_repair(bytes.fromhex(payload))
