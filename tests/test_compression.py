import gzip
import random
import zlib

import pytest

from hearline.compression import MAX_MEMBERS, InflatedTooLarge, InflateError, inflate

DATA = random.Random(1).randbytes(20_000) + bytes(20_000)


@pytest.mark.parametrize(
    "packed",
    [
        zlib.compress(DATA),
        gzip.compress(DATA) + b"\r\n",
        gzip.compress(DATA[:9000]) + gzip.compress(DATA[9000:]),
    ],
    ids=["zlib", "gzip with a line end", "two members"],
)
def test_the_limit_is_exact(packed):
    assert inflate(packed, len(DATA)) == DATA
    with pytest.raises(InflatedTooLarge):
        inflate(packed, len(DATA) - 1)


@pytest.mark.parametrize(
    ("packed", "cause"),
    [
        (b"plain", "damaged"),
        (gzip.compress(DATA)[:-1], "cut short"),
        (gzip.compress(b"") * (MAX_MEMBERS + 1), "members"),
    ],
    ids=range(3),
)
def test_faults_are_named(packed, cause):
    with pytest.raises(InflateError, match=cause):
        inflate(packed, len(DATA))
