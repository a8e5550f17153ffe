import pytest

from hearline.grammar import GrammarLoadError
from hearline.mrcp.session import FetchOptions
from tests.gateway.fetch.fakes import FakeNetwork, answer

URI = "http://ivr.test/menu.grxml"
NOON, LATER = "Mon, 01 Jan 2024 12:00:00 GMT", "Mon, 01 Jan 2024 12:01:00 GMT"


@pytest.mark.parametrize(
    ("headers", "wishes", "age", "reused"),
    [
        ({}, "", 0, False),
        ({"Last_Modified": NOON}, "", 0, False),
        ({"Cache_Control": "max-age=60"}, "", 59, True),
        ({"Cache_Control": 'public, MAX-AGE="60"'}, "", 59, True),
        ({"Cache_Control": "max-age=60"}, "", 60, False),
        ({"Cache_Control": "max-age=60", "Age": 50}, "", 11, False),
        ({"Cache_Control": "max-age=soon"}, "", 0, False),
        ({"Cache_Control": "max-age=" + "9" * 5000}, "", 1e9, True),
        ({"Cache_Control": "max-age=60, no-cache"}, "max-stale", 1, False),
        ({"Cache_Control": "max-age=60, no-store"}, "max-stale", 1, False),
        ({"Cache_Control": "max-age=60, private"}, "", 1, False),
        ({"Cache_Control": "max-age=60", "Vary": "*"}, "", 1, False),
        ({"Date": NOON, "Expires": LATER}, "", 59, True),
        ({"Date": NOON, "Expires": LATER}, "", 61, False),
        ({"Date": NOON, "Expires": LATER, "Pragma": "no-cache"}, "", 1, False),
        ({"Expires": "0"}, "max-age=60", 1, False),
        ({"Expires": "Mon, 01 Jan 99999 12:00:00 GMT"}, "", 1, False),
        ({}, "max-age=60", 59, True),
        ({"Cache_Control": "max-age=60"}, "max-age=0", 0, False),
        ({"Cache_Control": "max-age=60"}, "max-age=10", 11, False),
        ({"Cache_Control": "max-age=10"}, "max-age=60", 11, False),
        ({"Cache_Control": "max-age=60"}, "no-cache", 1, False),
        ({"Cache_Control": "max-age=60"}, "min-fresh=30", 29, True),
        ({"Cache_Control": "max-age=60"}, "min-fresh=30", 31, False),
        ({"Cache_Control": "max-age=60"}, "max-stale=30", 89, True),
        ({"Cache_Control": "max-age=60"}, "max-stale=30", 91, False),
        ({"Cache_Control": "max-age=60"}, "max-stale", 1e6, True),
        ({"Cache_Control": "max-age=60, must-revalidate"}, "max-stale", 61, False),
    ],
)
def test_freshness(headers, wishes, age, reused):
    network = FakeNetwork([answer(b"old", **headers), answer(b"new")])
    fetcher = network.fetcher()
    fetcher(URI)
    network.now += age
    assert fetcher.for_request(cache_control=wishes)(URI).data == (b"old" if reused else b"new")


def test_mrcp_options_steer_the_cache():
    network = FakeNetwork([answer(b"old", Cache_Control="max-age=5"), answer(b"new")])
    fetcher = network.fetcher()
    fetcher(URI)
    network.now += 100
    assert fetcher.with_options(FetchOptions(cache_control="max-stale"))(URI).data == b"old"
    assert fetcher.with_options(FetchOptions(cache_control="max-stale=1000, max-age=50"))(URI).data == b"new"


def test_a_304_renews_the_stored_document():
    first = answer(b"old", ETag='W/"1"', Last_Modified=NOON, Content_Type="application/srgs", Age=500)
    network = FakeNetwork([first, answer(status=304, Cache_Control="max-age=60", Content_Type="text/html")])
    fetcher = network.fetcher()
    documents = [fetcher(URI) for _ in range(3)]
    assert {(each.data, each.media_type) for each in documents} == {(b"old", "application/srgs")}
    assert len(network.requests) == 2
    assert 'If-None-Match: W/"1"\r\n' in network.requests[1]
    assert f"If-Modified-Since: {NOON}\r\n" in network.requests[1]


def test_a_deleted_document_is_not_served_stale():
    network = FakeNetwork([answer(b"old", ETag='"1"'), answer(status=404), answer(status=404)])
    fetcher = network.fetcher()
    fetcher(URI)
    for wishes in ("", "max-stale"):
        with pytest.raises(GrammarLoadError, match="HTTP 404"):
            fetcher.for_request(cache_control=wishes)(URI)


def test_the_least_recently_used_document_goes_first():
    network = FakeNetwork([answer(bytes(40_000), Cache_Control="max-age=60")] * 4)
    fetcher = network.fetcher(cache_bytes=100_000)
    for name in "abacab":
        fetcher(f"http://ivr.test/{name}")
    assert [request.split()[1] for request in network.requests] == ["/a", "/b", "/c", "/b"]


def test_what_needed_a_password_is_not_shared():
    network = FakeNetwork([answer(b"secret", Cache_Control="max-age=60"), answer(status=401)])
    fetcher = network.fetcher()
    fetcher("http://ann:pw@ivr.test/a")
    with pytest.raises(GrammarLoadError, match="401"):
        fetcher("http://ivr.test/a")


def test_cookies_stay_with_their_call_and_host():
    network = FakeNetwork(
        [
            answer(status=302, Location="/mine", Set_Cookie="id=7"),
            answer(b"mine", Cache_Control="max-age=60"),
            answer(b"elsewhere"),
            answer(b"anyone's"),
        ]
    )
    fetcher = network.fetcher()
    one_call = fetcher.with_options(FetchOptions())
    assert one_call("http://ivr.test/login").data == b"mine"
    one_call("http://other.test/mine")
    assert fetcher.with_options(FetchOptions())("http://ivr.test/mine").data == b"anyone's"
    assert ["Cookie: id=7" in request for request in network.requests] == [False, True, False, False]
