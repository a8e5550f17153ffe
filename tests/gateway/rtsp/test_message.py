import random

import pytest

from hearline.gateway.rtsp.message import Framer, Request
from hearline.mrcp.wire.messages import Headers


@pytest.mark.parametrize("seed", range(20))
def test_requests_survive_any_split_among_responses(seed):
    rng = random.Random(seed)
    bodies = [rng.choice([b"", b"\r\n\r\n", b"\nRTSP/1.0 200 OK\n\n", rng.randbytes(200)]) for _ in range(8)]
    between = [
        b"",
        b"\r\n",
        b"RTSP/1.0 200 OK\r\nCSeq:1\r\n\r\n",
        b"RTSP/1.0 200 OK\nContent-Length:2\n\n\n\n",
    ]
    data = b"".join(
        Request("ANNOUNCE", "*", Headers({"CSeq": "1"}), body).to_bytes() + rng.choice(between)
        for body in bodies
    )
    framer, found = Framer(1000), []
    while data:
        size = rng.randint(1, 40)
        found += framer.feed(data[:size])
        data = data[size:]
    assert [request.body for request in found] == bodies
    assert not framer.mid_message


@pytest.mark.parametrize(
    ("data", "status", "fatal"),
    [
        (b"OPTIONS * RTSP/2.0\r\nCSeq:1\r\n\r\n", 505, False),
        (b"OPTIONS * RTSP/1.0\r\n\r\n", 400, False),
        (b"OPTIONS * RTSP/1.0\r\nCSeq:1\r\nContent-Length:-1\r\n\r\n", 400, True),
        (b"OPTIONS * RTSP/1.0\r\nA:" + b"a" * 70_000, 413, True),
    ],
    ids=["version", "CSeq", "length", "head"],
)
def test_bad_messages(data, status, fatal):
    [bad] = Framer(1000).feed(data)
    assert (bad.status, bad.fatal) == (status, fatal)
