from pathlib import Path

import pytest

from hearline.gateway.fetch import FetchPolicyError
from hearline.grammar import GrammarLoadError
from tests.gateway.fetch.fakes import PUBLIC, FakeNetwork, answer


@pytest.mark.parametrize(
    "address",
    [
        "169.254.7.7",
        "fe80::1",
        "fe80::1%2",
        "febf::1",
        "::ffff:169.254.7.7",
        "::ffff:a9fe:707",
        "::169.254.7.7",
        "::ffff:0:169.254.7.7",
        "64:ff9b::169.254.7.7",
        "64:ff9b:1::169.254.7.7",
        "2002:a9fe:707::",
        "2001:0:c000:20a::5601:f8f8",
        "fd00:ec2::254",
        "100.100.100.200",
        "::ffff:100.100.100.200",
    ],
)
def test_a_name_that_resolves_to_a_link_local_address_is_refused(address):
    network = FakeNetwork([answer(b"ok")], {"ivr.test": [address]})
    with pytest.raises(GrammarLoadError, match="link-local"):
        network.fetcher()("http://ivr.test/g")
    assert network.connections == []
    assert network.fetcher(allow_link_local=True)("http://ivr.test/g").data == b"ok"


@pytest.mark.parametrize("host", ["169.254.7.7", "2851997447", "0xa9fe0707", "0251.0376.7.7", "169.254.1799"])
def test_the_spelling_of_an_address_does_not_matter(host):
    network = FakeNetwork([], {host: ["169.254.7.7"]})
    with pytest.raises(GrammarLoadError, match="link-local"):
        network.fetcher()(f"http://{host}/")


@pytest.mark.parametrize("address", ["127.0.0.1", "10.1.2.3", "192.168.0.9", "::1", "2001:db8::a9fe:707"])
def test_application_servers_on_the_lan_are_allowed(address):
    network = FakeNetwork([answer(b"ok")], {"ivr.test": [address]})
    assert network.fetcher()("http://ivr.test/").data == b"ok"


def test_the_checked_address_is_the_one_connected_to():
    answers = iter([[PUBLIC], ["169.254.7.7"]])
    network = FakeNetwork([answer(b"ok")], {"ivr.test": lambda: next(answers)})
    network.fetcher()("http://ivr.test:81/")
    assert (network.lookups, network.connections) == (["ivr.test"], [(PUBLIC, 81)])


def test_a_refused_address_is_no_fallback():
    network = FakeNetwork([ConnectionRefusedError()], {"ivr.test": ["169.254.7.7", PUBLIC, "fe80::1"]})
    with pytest.raises(GrammarLoadError, match="failed"):
        network.fetcher()("http://ivr.test/")
    assert network.connections == [(PUBLIC, 80)]


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        ("http://inner.test/", "link-local"),
        ("//inner.test/", "link-local"),
        ("http://other.test/", "not among the allowed hosts"),
        ("http://ivr.test@other.test/", "not among the allowed hosts"),
        ("file:///grammars/a.grxml", "only http and https"),
        ("ftp://ivr.test/a", "only http and https"),
        ("http://[oops/", "redirect cannot be followed"),
    ],
)
def test_a_redirect_is_checked_as_a_new_request(location, cause, tmp_path):
    network = FakeNetwork([answer(status=302, Location=location)], {"inner.test": ["169.254.7.7"]})
    with pytest.raises(GrammarLoadError, match=cause):
        network.fetcher(allowed_hosts=("ivr.test", "inner.test"), file_roots=(tmp_path,))("http://ivr.test/")
    assert network.connections == [(PUBLIC, 80)]


@pytest.mark.parametrize(
    ("entry", "host", "allowed"),
    [
        ("ivr.test", "IVR.test.:8080", True),
        ("ivr.test", "myivr.test", False),
        ("ivr.test", "ivr.test.other.test", False),
        ("*.ivr.test", "a.b.ivr.test", True),
        ("*.ivr.test", "ivr.test", False),
        ("*.ivr.test", "myivr.test", False),
        ("*.ivr.test", "[2001:db8::2%.ivr.test]", False),
        ("ivr.test:8080", "ivr.test:8080", True),
        ("ivr.test:8080", "ivr.test", False),
        ("bücher.test", "xn--bcher-kva.test", True),
        ("192.0.2.0/24", "any.test", True),
        ("192.0.2.0/24", "mapped.test", True),
        ("192.0.2.10:80", "any.test", True),
        ("192.0.2.10:81", "any.test", False),
        ("198.51.100.0/24", "any.test", False),
        ("2001:db8::/32", "six.test", True),
        ("[2001:db8::1]:80", "six.test", True),
        ("2001:db8::2", "six.test", False),
    ],
)
def test_allowed_hosts(entry, host, allowed):
    network = FakeNetwork([answer(b"ok")], {"six.test": ["2001:db8::1"], "mapped.test": [f"::ffff:{PUBLIC}"]})
    fetch = network.fetcher(allowed_hosts=(entry,))
    if allowed:
        assert fetch(f"http://{host}/").data == b"ok"
    else:
        with pytest.raises(GrammarLoadError, match="not among the allowed hosts"):
            fetch(f"http://{host}/")
        assert network.connections == []


@pytest.mark.parametrize("hosts", [(), ("ivr.test",)])
def test_an_unlisted_name_is_not_even_looked_up(hosts):
    network = FakeNetwork([])
    with pytest.raises(GrammarLoadError, match="not among"):
        network.fetcher(allowed_hosts=hosts)("http://other.test/")
    assert network.lookups == []


@pytest.mark.parametrize("entry", ["", "*", "http://ivr.test", "10.0.0.0/33", "a b", "300.1.1.1"])
def test_a_bad_allowed_host_is_named(entry):
    with pytest.raises(FetchPolicyError, match="allowed host"):
        FakeNetwork([]).fetcher(allowed_hosts=(entry,))


@pytest.mark.parametrize(
    ("name", "value"),
    [("timeout", 0), ("max_timeout", float("inf")), ("max_bytes", -1), ("file_roots", (Path(""),))],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(FetchPolicyError, match=name):
        FakeNetwork([]).fetcher(**{name: value})
