import random
import re
import weakref

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.mrcp.wire.framer import MAX_HEAD_BYTES, BadMessage, Framer
from hearline.mrcp.wire.messages import Event, Headers, Request, Response, reason_header
from tests.reference import shared

CHANNEL = "32aecb23433801@speechrecog"
STOP = Request("STOP", 9, CHANNEL)
DEFINE = Request(
    "DEFINE-GRAMMAR", 1, CHANNEL, Headers({"Content-Type": "application/srgs"}), "café\r\n\r\n".encode()
)


def raw(start, headers="", body=b"", miscount=0):
    rest = f" {start}\r\nChannel-Identifier: {CHANNEL}\r\n{headers}\r\n".encode() + body
    return b"MRCP/2.0 %08d" % (17 + len(rest) + miscount) + rest


def frame(data, **options):
    """The items, having checked that a byte at a time gives the same."""
    whole = Framer(**options).feed(data)
    framer = Framer(**options)
    assert [item for i in range(len(data)) for item in framer.feed(data[i : i + 1])] == whole
    return whole


def test_all_three_kinds_come_back_as_they_were_sent():
    messages = [
        DEFINE,
        Response(1, 200, "IN-PROGRESS", CHANNEL, Headers({"Waveform-URI": ""})),
        Event(
            "RECOGNITION-COMPLETE", 1, "COMPLETE", CHANNEL, Headers({"Content-Type": "a/b"}), STOP.to_bytes()
        ),
    ]
    assert frame(b"".join(message.to_bytes() for message in messages)) == messages


def test_message_length_is_right_where_it_gains_a_digit():
    for size in [*range(120), *range(850, 1020), *range(9850, 10020)]:
        data = Request("STOP", 1, "a@b", body=b"x" * size).to_bytes()
        assert int(data.split()[1]) == len(data)


@pytest.mark.parametrize("name", ["recog", "dtmf", "params"])
def test_the_messages_of_unimrcp_are_written_back_byte_for_byte(name):
    text = shared(f"traces/unimrcp-{name}.txt").read_text()
    found = re.findall(
        r"^(MRCP/2.0 .*?)\n\n(.*?)\n? *\d+\.\d(?:\.\.| TCP| EV)", text, re.DOTALL | re.MULTILINE
    )
    requests = [(head, body) for head, body in found if len(head.split("\n")[0].split()) == 4]
    assert requests
    for head, body in requests:
        size = re.search(r"Content-Length: (\d+)", head)
        data = (head + "\n\n").replace("\n", "\r\n").encode() + (body + "\n").encode()[
            : int(size[1]) if size else 0
        ]
        (message,) = frame(data)
        assert message.to_bytes() == data


def test_folded_lines_bare_line_feeds_and_odd_lines_are_taken():
    data = b"\r\nMRCP/2.0 1 stop 9\nchannel-identifier:a@b\nX: one\n\ttwo\nno colon here\nEmpty:\n\n"
    assert frame(data) == [Request("STOP", 9, "a@b", Headers({"X": "one two", "Empty": ""}))]


@pytest.mark.parametrize("miscount", [-30, -2, 2, 9, 5000])
def test_a_wrong_message_length_is_forgiven_when_content_length_is_right(miscount):
    data = raw("RECOGNIZE 1", "Content-Length: 40\r\n", b"b" * 40, miscount)
    first, second = frame(data + STOP.to_bytes())
    assert (first.body, second) == (b"b" * 40, STOP)


def test_a_body_without_content_length_is_framed_by_message_length():
    first, second = frame(
        raw("RECOGNIZE 1", "Content-Type: text/uri-list\r\n", b"session:a") + STOP.to_bytes()
    )
    assert (first.body, second) == (b"session:a", STOP)


def test_a_message_without_its_blank_line_ends_at_the_next():
    assert frame(STOP.to_bytes()[:-2] + STOP.to_bytes()) == [STOP, STOP]


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (raw("RECOGNIZE 1", "Content-Length: 12\r\n", b"ten bytes."), 404),
        (raw("RECOGNIZE 1", "Content-Length: 30\r\n", b"ten bytes."), 404),
        (raw("RECOGNIZE 1", "Content-Length: 99999\r\n", b"ten bytes."), 404),
        (raw("RECOGNIZE 1", "Content-Length: -1\r\n", b"ten bytes."), 404),
        (raw("RECOGNIZE 1", "Content-Length: 2000\r\n", STOP.to_bytes().ljust(2000)), 504),
        (raw("RECOGNIZE 1", "X: " + "x" * MAX_HEAD_BYTES + "\r\n"), 504),
        (raw("RECOGNIZE 1").replace(b"2.0", b"3.0"), 502),
        (b"MRCP/2.0 27 RECOGNIZE 1\r\n\r\n", 406),
    ],
    ids=["2 short", "20 short", "far short", "negative", "large", "large head", "version", "no channel"],
)
def test_a_bad_request_is_answered_and_the_next_is_read(data, status):
    bad, good = frame(data + STOP.to_bytes(), max_bytes=1000)
    assert (bad.response().status, bad.response().request_id, bad.fatal, good) == (status, 1, False, STOP)


@pytest.mark.parametrize(
    "junk", [b"\x00\xff junk\r\n", b"MRCP/2.0 x\r\n\r\n", b"MRCP/2.0 20 STOP one\r\n\r\n"]
)
def test_junk_between_messages_is_skipped(junk):
    first, bad, last = frame(STOP.to_bytes() + junk + STOP.to_bytes())
    assert (first, bad.response(), bad.fatal, last) == (STOP, None, False, STOP)


@pytest.mark.parametrize(
    "data", [b"GET / HTTP/1.1\r\n\r\n", raw("RECOGNIZE 1", f"Content-Length: {10**15}\r\n", miscount=10**15)]
)
def test_another_protocol_or_an_endless_message_is_fatal(data):
    (bad,) = frame(data + STOP.to_bytes())
    assert bad.fatal


def test_mid_message_tells_a_stalled_peer_from_an_idle_one():
    framer, data = Framer(), raw("RECOGNIZE 1", "Content-Length: 4\r\n", b"abcd", miscount=3)
    states = [
        (framer.feed(piece), framer.mid_message)[1] for piece in (b"", data[:3], data[3:-4], b"abcd", b"\r\n")
    ]
    assert states == [False, True, True, False, False]


def test_text_cannot_break_out_of_a_header():
    headers = Headers([reason_header('a "b"\r\nX: y' + "é" * 2000), ("Failed-URI", "u\r\n\r\nMRCP/2.0")])
    data = Response(1, 407, "COMPLETE", CHANNEL, headers).to_bytes()
    (message,) = frame(data)
    assert [name for name, _ in message.headers] == ["Completion-Reason", "Failed-URI"]
    assert message.headers.get("completion-reason").startswith('"a \\"b\\" X: y')


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 2**32))
def test_damaged_streams_frame_alike_however_they_are_split(seed):
    rng = random.Random(seed)
    data = bytearray(b"".join(rng.choice([DEFINE, STOP]).to_bytes() for _ in range(4)))
    for _ in range(rng.randrange(5)):
        at = rng.randrange(len(data))
        data[at : at + rng.randrange(4)] = rng.choice([b"", b"\n", b"7", b"MRCP/", b"\r\n\r\n", b"\xff"])
    for item in frame(bytes(data)):
        assert isinstance(item, Request | BadMessage)


def test_a_closed_framer_is_freed_without_the_garbage_collector():
    framer = Framer()
    framer.feed(b"MRCP/2.0 500 RECOGNIZE 1\r\n")
    alive = weakref.ref(framer)
    framer.close()
    del framer
    assert alive() is None
