import pytest

from hearline.mrcp.cookies import MAX_COOKIES, CookieStore


@pytest.mark.parametrize(
    ("cookie", "url", "is_sent"),
    [
        ("a=1", "http://ivr.example.test/app/other", True),
        ("a=1", "http://ivr.example.test/application", False),
        ("a=1", "http://sub.ivr.example.test/app/g", False),
        ("a=1; Domain=.example.test; Path=/", "http://www.example.test/", True),
        ("a=1; Domain=example.test; Path=/", "http://badexample.test/", False),
        ("a=1; Domain=other.test; Path=/", "http://other.test/", False),
        ("a=1; Domain=test; Path=/", "http://other.test/", False),
        ("a=1", "http://ivr]/app/g", False),
        ("a=1; Secure", "http://ivr.example.test/app/g", False),
        ("a=1; Secure", "https://ivr.example.test/app/g", True),
        ("a=1\r\nX: y", "http://ivr.example.test/app/g", False),
    ],
)
def test_a_cookie_goes_only_where_it_belongs(cookie, url, is_sent):
    store = CookieStore()
    store.store("http://ivr.example.test/app/g", cookie)
    assert store.header_for(url) == ("a=1" if is_sent else "")


@pytest.mark.parametrize(
    "lifetime", ["Max-Age=0", "Max-Age=60; Age=60", "Expires=Thu, 01 Jan 1970 00:00:00 GMT"]
)
def test_deletion(lifetime):
    store = CookieStore()
    store.store_from_client("a=1; Domain=x.test; Expires=Fri, 01 Jan 2100 00:00:00 GMT, b=2; Domain=x.test")
    assert store.header_for("http://x.test/") == "a=1; b=2"
    store.store_from_client(f"a=; Domain=x.test; {lifetime}")
    assert store.header_for("http://x.test/") == "b=2"


def test_a_cookie_without_a_domain_goes_to_the_first_host_alone():
    store = CookieStore()
    store.store_from_client("a=1")
    assert [store.header_for(f"http://{host}.test/g") for host in "xyx"] == ["a=1", "", "a=1"]


def test_the_store_has_a_limit():
    store = CookieStore()
    for number in range(2 * MAX_COOKIES):
        store.store("http://x.test/", f"c{number}=1")
    assert len(store.headers()) == MAX_COOKIES
