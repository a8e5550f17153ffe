import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.gateway.sip.fields import Address, SipSyntaxError, Uri, Via, split_list
from hearline.gateway.sip.framing import Framer, Ping
from hearline.gateway.sip.message import BadMessage, Response, parse_datagram
from tests.gateway.sip.harness import OFFER, Script

COMPACT = (
    b"INVITE sip:[::1]:8060;transport=tcp SIP/2.0\r\n"
    b"v : SIP / 2.0\r\n /tcp\r\n\t[::1]:5070 ; branch = z9hG4bK1 ,SIP/2.0/UDP proxy\r\n"
    b'f: "J\xe9r\xf4me <a>, \\"b\\";tag=no" <sip:j@example.com;tag=no> ;TAG=yes\r\n'
    b"t: sip:asr@example.com;tag=ours\r\ni: one\r\ncseq:  007\r\n INVITE\r\nl: 2\r\n\r\nhi"
)


@pytest.mark.parametrize("data", [COMPACT, COMPACT.replace(b"\r\n", b"\n"), b"\r\n" + COMPACT + b"trailing"])
def test_compact_and_folded_headers(data):
    request = parse_datagram(data)
    request.check()
    assert (request.uri.host, request.uri.port, request.uri.transport) == ("::1", 8060, "TCP")
    assert (request.via.host, request.via.port, request.via.branch) == ("::1", 5070, "z9hG4bK1")
    assert (request.sender.tag, request.recipient.tag, request.call_id) == ("yes", "ours", "one")
    assert (request.cseq, request.body) == ((7, "INVITE"), b"hi")
    assert b'From: "J\xe9r\xf4me' in request.to_bytes()


def test_content_length_counts_bytes_and_a_value_cannot_start_a_line():
    data = Response(200, [("Subject", "a\r\nEvil: b"), ("Content-Length", "1")], "é".encode()).to_bytes()
    assert data == b"SIP/2.0 200 OK\r\nSubject: a  Evil: b\r\nContent-Length: 2\r\n\r\n\xc3\xa9"


def test_lists_split_outside_quotes_and_brackets():
    assert split_list('"a,b" <sip:c,d@e>, f ,, "g') == ['"a,b" <sip:c,d@e>', "f", '"g']


def test_uri_parts():
    uri = Uri.parse("SIPS:a%20b;x=1:secret@Example.COM:5099;lr?Subject=hi")
    assert (uri.user, uri.host, uri.port, uri.transport) == ("a b;x=1", "example.com", 5099, "TLS")
    assert uri.text == "sips:a%20b;x=1:secret@Example.COM:5099;lr"
    assert Address.parse("<tel:+15550100>;tag=1").uri.scheme == "tel"


@pytest.mark.parametrize("text", ["", "host", "sip:", "sip:a b@c", "sip:a@b:99999", "sip:[::1", "sip:a\r@b"])
def test_bad_uris(text):
    with pytest.raises(SipSyntaxError):
        Uri.parse(text)


@pytest.mark.parametrize(
    ("given_via", "stamped"),
    [
        ("192.0.2.1;branch=b", "192.0.2.1;branch=b"),
        ("pbx.example;branch=b", "pbx.example;branch=b;received=192.0.2.1"),
        ("192.0.2.1;rport;branch=b", "192.0.2.1;branch=b;received=192.0.2.1;rport=7"),
        ("192.0.2.1;received=203.0.113.9;RPORT=1", "192.0.2.1;received=192.0.2.1;rport=7"),
    ],
)
def test_received_and_rport(given_via, stamped):
    assert Via.parse(f"SIP/2.0/UDP {given_via}").stamped("192.0.2.1", 7) == f"SIP/2.0/UDP {stamped}"


STREAM = [Script().write("INVITE", OFFER), COMPACT, Script().write("OPTIONS", Content_Length=None)]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.integers(1, 300), min_size=1, max_size=20))
def test_stream_is_framed_the_same_wherever_it_is_cut(sizes):
    data, framer, items = b"\r\n".join(STREAM) + b"\r\n\r\n", Framer(2000), []
    while data:
        for size in sizes:
            items += framer.feed(data[:size])
            data = data[size:]
    *messages, last = items
    assert [each.to_bytes() for each in messages] == [parse_datagram(each).to_bytes() for each in STREAM]
    assert last == Ping()
    assert not framer.inside_message


def test_oversized_body_is_skipped_without_being_kept():
    framer = Framer(1000)
    [refusal] = framer.feed(Script().write("INVITE", Content_Length=5000) + b"x" * 10)
    assert (refusal.status, refusal.message.method) == (413, "INVITE")
    assert list(framer.feed(b"x" * 4000)) == []
    assert [each.method for each in framer.feed(b"x" * 990 + STREAM[2])] == ["OPTIONS"]


@pytest.mark.parametrize("data", [b"GET / HTTP/1.1\r\n\r\n", b"\x16\x03\x01" * 400])
def test_another_protocol_breaks_the_stream(data):
    with pytest.raises(BadMessage):
        list(Framer(1000).feed(data))
