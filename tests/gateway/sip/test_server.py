"""What the server makes of requests that are odd, broken or not for it."""

import base64
import io
import random
import re
import tarfile

import pytest

from hearline.gateway.sdp.description import parse_sdp
from tests.gateway.sip.harness import HOLD, OFFER, Bench, kinds, simulated, transaction_count
from tests.reference import shared


def multipart(*parts, boundary="b"):
    pieces = (f"--{boundary}\r\nContent-Type: {kind}\r\n\r\n{content}\r\n" for kind, content in parts)
    return f"{''.join(pieces)}--{boundary}--\r\n"


MIXED = 'multipart/mixed; boundary="b"'
SESSION_XML = ("application/xml", "<session/>")
SDP_PART = ("application/sdp", OFFER)


@simulated
async def test_options_without_accept_gets_sdp_and_costs_no_state():
    bench = Bench()
    probe = bench.write("OPTIONS", uri="sip:127.0.0.1:8060", Contact=None)
    [first], [again] = await bench.deliver(probe), await bench.deliver(probe)
    assert parse_sdp(first.body).media[0].port == 0
    assert set(first.tokens("allow")) == {
        "invite",
        "ack",
        "bye",
        "cancel",
        "options",
        "update",
        "info",
        "notify",
    }
    assert first.recipient.tag
    assert first.to_bytes() == again.to_bytes()
    assert transaction_count(bench.server) == 0
    assert (await bench.ask("OPTIONS", Accept="text/plain")).body == b""


@simulated
async def test_options_inside_a_call_succeeds_on_a_full_server():
    bench = Bench()
    await bench.establish()
    bench.application.is_full = True
    assert (await bench.ask("OPTIONS")).status == 200


@pytest.mark.parametrize(
    ("method", "body", "headers", "status", "shown"),
    [
        ("REGISTER", "", {}, 405, "Allow: INVITE"),
        ("DANCE", "", {}, 501, "Allow: INVITE"),
        ("INVITE", OFFER, {"uri": "tel:+15550100"}, 416, "sip: or sips:"),
        ("INVITE", OFFER, {"Require": ["timer, 100rel", "foo"]}, 420, "Unsupported: foo\r"),
        ("INVITE", "hi", {"Content_Type": "text/plain"}, 415, "Accept: application/sdp"),
        ("INVITE", OFFER, {"Content_Encoding": "gzip"}, 415, "Accept-Encoding: identity"),
        ("INVITE", multipart(SESSION_XML), {"Content_Type": MIXED}, 415, "holds no SDP"),
        ("INVITE", multipart(SDP_PART), {"Content_Type": "multipart/mixed"}, 400, "no boundary"),
        ("INVITE", multipart(*[SESSION_XML] * 33), {"Content_Type": MIXED}, 400, "more than 32 parts"),
        ("INVITE", OFFER, {"Accept": "text/plain"}, 406, "Accept header"),
        ("INVITE", OFFER.replace("4000", "x"), {}, 400, "bad port"),
        ("INVITE", OFFER, {"Content_Length": 999}, 400, "Content-Length is 999"),
        ("INVITE", OFFER, {"From": None}, 400, "no From header"),
        ("INVITE", OFFER, {"Call_ID": "a\x1b[2J"}, 400, "Call-ID"),
        ("INVITE", OFFER, {"CSeq": "1 BYE"}, 400, "another method"),
        ("INVITE", OFFER, {"CSeq": f"{'9' * 5000} INVITE"}, 400, "below 2^32"),
        ("INVITE", OFFER, {"Contact": "<nowhere>"}, 400, "not a URI"),
        ("INVITE", OFFER, {"Record_Route": "<>"}, 400, "not a URI"),
        ("INVITE", OFFER, {"Subject": ["x"] * 300}, 513, "header lines"),
        ("INVITE", OFFER, {"To": "<sip:a@b>;tag=unknown"}, 481, "no call"),
        ("BYE", "", {}, 481, "no call"),
        ("UPDATE", "", {"To": "<sip:a@b>;tag=unknown"}, 481, "no call"),
        ("OPTIONS", "", {"To": "<sip:a@b>;tag=unknown"}, 481, "no call"),
    ],
)
@simulated
async def test_refusal_names_its_cause_and_other_calls_go_on(method, body, headers, status, shown):
    bench = Bench()
    await bench.establish()
    other = {"Call_ID": "other", "To": "<sip:asr@example.com>", **headers}
    response = await bench.ask(method, body, **other)
    assert response.status == status
    assert shown.encode() in response.to_bytes()
    assert len(bench.application.handlers) == 1
    assert (await bench.ask("BYE")).status == 200


@simulated
async def test_ack_is_never_answered_and_a_wrong_tag_cannot_end_a_call():
    bench = Bench()
    await bench.establish()
    assert await bench.send("ACK", CSeq="bad") + await bench.send("ACK", Call_ID="unknown") == []
    assert (await bench.ask("BYE", From="<sip:ivr@example.com>;tag=guess")).status == 481
    assert bench.handler.endings == []


@pytest.mark.parametrize(
    ("body", "content_type"),
    [
        (multipart(SESSION_XML, SDP_PART), MIXED),
        ("preamble\n" + multipart(SDP_PART, SESSION_XML).replace("\r\n", "\n"), "Multipart/Mixed;boundary=b"),
        (multipart(("multipart/alternative;\r\n boundary=b2", multipart(SDP_PART, boundary="b2"))), MIXED),
        (OFFER, "Application/SDP; charset=utf-8"),
        (OFFER, None),
    ],
)
@simulated
async def test_offer_is_found_in_the_body(body, content_type):
    bench = Bench()
    await bench.establish(body, Content_Type=content_type, Accept_Charset="charset: utf-8")
    assert bench.handler.offers == [parse_sdp(OFFER.encode())]


@pytest.mark.parametrize("trace", ["discover", "dtmf", "params", "recog", "two-sessions-tcp"])
@simulated
async def test_recorded_unimrcp_requests(trace):
    text = shared(f"traces/unimrcp-{trace}.txt").read_text()
    requests = re.findall(
        r"^((?:INVITE|OPTIONS) sip:.*?)\n +\d+\.\d (?:UDP|TCP)", text, re.DOTALL | re.MULTILINE
    )
    bench = Bench()
    for request in requests:
        assert kinds(await bench.deliver(request.replace("\n", "\r\n").encode()))[-1] == 200
    control, audio = bench.handler.offers[0].media[:2]
    assert (control.protocol, audio.rtp_formats()[-1].name) == ("TCP/MRCPv2", "TELEPHONE-EVENT")


TORTURE = {
    None: "bcast bigcode noreason scalarlg unreason",
    200: "esc01 inv2543 longreq lwsdisp semiuri transports badbranch zeromf",
    400: "clerr insuf ltgtruri lwsruri mcl01 mismatch01 mismatch02 multi01 ncl quotbal scalar02",
    405: "cparam01 cparam02 dblreq escnull mpart01 regaut01 regescrt regbadct unksm2",
    406: "sdp01",
    415: "invut",
    416: "novelsc unkscm",
    420: "bext01",
    481: "wsinv",
    501: "esc02 intmeth",
    505: "badvers",
}
# Invalid, but in ways that harm nothing.
TOLERATED = "badaspec baddate baddn badinv01 escruri lwsstart trws"
EXPECTED = {name: status for status, names in [*TORTURE.items(), (200, TOLERATED)] for name in names.split()}


@simulated
async def test_torture_messages_of_rfc_4475():
    text = shared("rfc/rfc4475.txt").read_text().rpartition("BEGIN MESSAGE ARCHIVE --")[2]
    lines = re.findall(r"^ +(\S+)$", text.partition("-- END")[0], re.MULTILINE)
    answers = {}
    with tarfile.open(fileobj=io.BytesIO(base64.b64decode("".join(lines)))) as archive:
        for member in archive:
            if (name := member.name.rpartition("/")[2].removesuffix(".dat")) in EXPECTED:
                sent = await Bench().deliver(archive.extractfile(member).read())
                answers[name] = sent[-1].status if sent else None
    assert len(answers) == 49
    assert answers == EXPECTED


@simulated
async def test_damaged_requests_raise_nothing_and_leave_nothing(caplog):
    chance = random.Random(1)
    pieces = [
        b"",
        b'"',
        b"<",
        b">",
        b";",
        b",",
        b":",
        b"\r\n",
        b"\r\n ",
        b"\xff",
        b"\0",
        b"9" * 20,
        b"%",
        b"[",
    ]
    for _ in range(300):
        bench = Bench()
        extras = {"Supported": "timer", "Session_Expires": "90;refresher=uas", "Record_Route": "<sip:p;lr>"}
        steps = [
            ("INVITE", OFFER),
            ("ACK", ""),
            ("INVITE", HOLD),
            ("CANCEL", ""),
            ("UPDATE", ""),
            ("BYE", ""),
        ]
        for method, body in steps:
            data = bench.write(method, body, **extras)
            for _ in range(chance.randrange(3)):
                at = chance.randrange(len(data))
                data = data[:at] + chance.choice(pieces) + data[at + chance.randrange(4) :]
            await bench.deliver(data)
            if bench.application.handlers:
                bench.to_tag = bench.handler.call.dialog.id[1]
        for handler in bench.application.handlers:
            handler.call.hang_up()
        await bench.wait(100)
        assert (bench.server.call_count, transaction_count(bench.server), bench.flow.calls) == (
            0,
            0,
            0,
        )
        assert all(len(handler.endings) == 1 for handler in bench.application.handlers)
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


@simulated
async def test_a_client_that_requires_100rel_gets_no_provisional_response_that_needs_it():
    bench = Bench()
    bench.application.delay = 3
    sent = await bench.send("INVITE", OFFER, Require="100rel") + await bench.wait(3.1)
    assert [response.status for response in sent] == [100, 200]
