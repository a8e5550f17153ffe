import gzip
import itertools
import random
import threading
import time

import pytest

from hearline.grammar import GrammarLoadError
from tests.gateway.fetch.fakes import PUBLIC, FakeNetwork, answer

URI = "http://ivr.test/menu.grxml"
OPEN_ENDED = b"HTTP/1.0 200 OK\r\n\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n"


@pytest.mark.parametrize(
    "reply",
    [
        answer(b"hello"),
        OPEN_ENDED + b"hello",
        b"HTTP/1.1 200\nContent-Length: 5\n\nhello",
        CHUNKED,
        b"HTTP/1.1 103 Early Hints\r\n\r\n" + answer(b"hello"),
        answer(gzip.compress(b"hello", mtime=0), Content_Encoding="gzip"),
        answer(b"hello", Content_Encoding="UTF-8"),
    ],
)
def test_framings_whole_and_byte_by_byte(reply):
    network = FakeNetwork([reply, [bytes([byte]) for byte in reply]])
    fetcher = network.fetcher()
    assert [fetcher(URI).data, fetcher(URI).data] == [b"hello", b"hello"]
    assert network.closed == 2


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (answer(b"<html>", status=404), "HTTP 404 Not Found"),
        (answer(status=304), "HTTP 304"),
        (answer(status=302), "HTTP 302"),
        (answer(status=599), "HTTP 599"),
        (answer(b"hello")[:-1], "cut short"),
        (CHUNKED[:-8], "cut short"),
        (b"", "cut short"),
        (b"220 private greeting\r\n\r\n", "not valid HTTP$"),
        (itertools.chain([b"HTTP/1.1 200 OK\r\n"], itertools.repeat(b"A: b\r\n" * 999)), "not valid HTTP"),
        (answer(b"plain", Content_Encoding="gzip"), "damaged"),
        (answer(gzip.compress(b"hello", mtime=0)[:-4], Content_Encoding="gzip"), "cut short"),
        (ConnectionRefusedError(111, "Connection refused"), "ivr.test failed: Connection refused"),
        (answer(bytes(1001))[:60], "limit of 1,000 bytes"),
        (itertools.chain([OPEN_ENDED], itertools.repeat(b"x" * 99)), "limit of 1,000 bytes"),
        (answer(gzip.compress(bytes(500_000), mtime=0), Content_Encoding="gzip"), "limit of 1,000 bytes"),
    ],
    ids=itertools.count(),
)
def test_failures_name_the_uri_and_the_cause(reply, cause):
    with pytest.raises(GrammarLoadError, match=cause) as caught:
        FakeNetwork([reply]).fetcher(max_bytes=1000)(URI)
    assert caught.value.uri == URI


def drip(start, piece):
    yield start
    while True:
        time.sleep(0.01)
        yield piece


@pytest.mark.parametrize(
    ("start", "piece"),
    [(OPEN_ENDED, b"x"), (b"HTTP/1.1 200 ", b"K"), (b"H", b"TTP/1.1 100 Continue\r\n\r\nH")],
)
def test_a_slow_drip_meets_the_deadline(start, piece):
    with pytest.raises(GrammarLoadError, match=r"timeout of 0\.1 s"):
        FakeNetwork([drip(start, piece)]).fetcher(timeout=0.1)(URI)


def test_a_hung_name_server_meets_the_deadline():
    release = threading.Event()
    with pytest.raises(GrammarLoadError, match="timeout"):
        FakeNetwork([], {"ivr.test": release.wait}).fetcher(timeout=0.05)(URI)
    release.set()


def test_an_unknown_name():
    def fail():
        raise OSError("Name or service not known")

    with pytest.raises(GrammarLoadError, match=r"cannot resolve ivr\.test"):
        FakeNetwork([], {"ivr.test": fail}).fetcher()(URI)


def test_the_documents_of_one_request_share_its_timeout():
    network = FakeNetwork([drip(OPEN_ENDED, b"x"), answer(b"ok")])
    fetch = network.fetcher().for_request(timeout=0.05)
    for _ in range(2):
        with pytest.raises(GrammarLoadError, match=r"timeout of 0\.05 s"):
            fetch(URI)


@pytest.mark.parametrize(("asked", "given"), [(None, 100), (0, 100), (300, 300), (1e12, 600)])
def test_a_request_sets_its_timeout_up_to_the_maximum(asked, given):
    network = FakeNetwork([answer()])
    network.fetcher(timeout=100, max_timeout=600).for_request(asked)(URI)
    assert given - 50 < network.timeouts[0] <= given


def test_the_next_address_is_tried():
    network = FakeNetwork([TimeoutError(), answer(b"ok")], {"ivr.test": ["2001:db8::1", PUBLIC]})
    assert network.fetcher()(URI).data == b"ok"
    assert network.connections[-1] == (PUBLIC, 80)


def test_redirects_give_the_final_uri_and_keep_the_password_from_other_hosts():
    elsewhere = answer(status=307, Location="http://cdn.test/é x#part".encode().decode("latin-1"))
    network = FakeNetwork([answer(status=301, Location="../b"), elsewhere, answer(b"ok")])
    assert network.fetcher()("http://ann:p%40ss@ivr.test/x/a").uri == "http://cdn.test/%C3%A9%20x"
    assert ["Basic YW5uOnBAc3M=" in request for request in network.requests] == [True, True, False]


def test_a_redirect_loop_ends_and_the_error_hides_the_password():
    network = FakeNetwork([answer(status=302, Location="/a")] * 4)
    with pytest.raises(GrammarLoadError, match="limit of 3") as caught:
        network.fetcher(max_redirects=3)("http://ann:s@cret@ivr.test/a")
    assert caught.value.uri == "http://ivr.test/a"


def test_a_uri_cannot_add_to_the_request():
    network = FakeNetwork([answer()])
    network.fetcher()("http://ivr.test:8080/a b\r\nX: 1?q=é\0")
    assert network.requests[0].startswith("GET /a%20bX:%201?q=%C3%A9%00 HTTP/1.1\r\nHost: ivr.test:8080\r\n")


def test_any_uri_or_reply_gives_a_document_or_a_load_error():
    rng = random.Random(3)
    pieces = [*"/:@[]%?#.\\ \0é\ud800\u2100", "::1", "ivr.test", "99999", "80", "%zz", "x" * 70]
    good = answer(b"hello", status=200, ETag='"1"', Cache_Control="max-age=5", Expires=0, Location="/b")
    loaded = 0
    for _ in range(1500):
        uri = rng.choice(["http://", "http://ivr.test", "file:", "", "HTTP:"])
        uri += "".join(rng.choices(pieces, k=rng.randrange(5)))
        reply = bytearray(good.replace(b"200", rng.choice([b"200", b"302", b"101"])))
        reply[rng.randrange(len(reply))] = rng.randrange(256)
        fetcher = FakeNetwork([bytes(reply), good, good, good]).fetcher()
        try:
            loaded += fetcher(uri).data == fetcher(uri).data
        except GrammarLoadError as error:
            assert error.cause
    assert loaded > 20
