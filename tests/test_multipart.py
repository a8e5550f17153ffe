import io
import random

import pytest

from hearline import multipart

CONTENT = [b"\r", b"\n", b"\r\n", b"--", b"\n--bx", b"\n--b--x", b"\0", b"a: b", b"z" * 300]


@pytest.mark.parametrize("newline", [b"\r\n", b"\n"])
def test_parts_come_back_whole_however_the_body_is_cut(newline):
    rng = random.Random(1)
    for _ in range(300):
        contents = [b"".join(rng.choices(CONTENT, k=rng.randrange(9))) for _ in range(rng.randrange(1, 4))]
        if newline == b"\n":  # A last carriage return would be taken for the delimiter's.
            contents = [each.rstrip(b"\r") for each in contents]
        lines = [line for each in contents for line in (b"--b ", b"Name: one", b"\ttwo", b"", each)]
        body = io.BytesIO(
            newline.join([b"preamble", *lines, b"--b--" + rng.choice([b"", b"\0", b"\r\nend"])])
        )
        parser, most = multipart.Parser(b"b", 3), rng.choice([2, 50, 5000])
        while piece := body.read(rng.randrange(1, most)):
            parser.write(piece)
        assert parser.finish() == [([("Name", "one two")], each) for each in contents]
        assert parser.is_closed


def test_headers_content_and_the_closing_delimiter_may_each_be_missing():
    parts = multipart.split(b"--b\r\n\r\nx\r\n--b\r\nA: 1\r\n\r\n--b\r\nA: 2\r\n\r\ny\r\n", b"b", 3)
    assert parts == [([], b"x"), ([("A", "1")], b""), ([("A", "2")], b"y\r\n")]


@pytest.mark.parametrize(
    ("body", "boundary", "cause"),
    [
        (b"--\n", b"", "no boundary"),
        (b"--c\n", b"b", "does not contain"),
        (b"--b\n" * 3, b"b", "more than 2 parts"),
        (b"--b\nA: " + bytes(multipart.MAX_HEAD_BYTES) + b"\n\n", b"b", "headers pass"),
    ],
    ids=range(4),
)
def test_faults_are_named(body, boundary, cause):
    with pytest.raises(multipart.MultipartError, match=cause):
        multipart.split(body, boundary, 2)
