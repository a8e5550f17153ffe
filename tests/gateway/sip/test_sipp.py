"""SIPp, a SIP stack that is not ours, against the whole gateway."""

import pytest

from tests.gateway.rig import eventually
from tests.gateway.sip.sipp import accept, expect, run_sipp, sdp, send

CONTROL = "m=application 9 TCP/MRCPv2 1\na=setup:active\na=connection:new\na=resource:speechrecog\na=cmid:1"
AUDIO = "m=audio [media_port] RTP/AVP 0 8 101\na=rtpmap:101 telephone-event/8000\na=sendonly\na=mid:1"
OFFER = sdp(CONTROL, AUDIO)
HOLD = sdp(CONTROL, AUDIO.replace("sendonly", "inactive"), version=2)
CISCO = sdp(
    "m=audio [media_port] RTP/AVP 0 96\nc=IN IP4 [local_ip]\na=rtpmap:0 pcmu/8000\n"
    "a=rtpmap:96 telephone-event/8000\na=fmtp:96 0-16\na=sendonly\na=mid:1",
    CONTROL.replace("MRCPv2 1", "MRCPv2") + "\na=fmtp:96 0-15",
)
CHANNEL = "a=channel:[0-9a-f]+@speechrecog"


def invite(body=OFFER, *headers, **how):
    return send("INVITE", 1, body, *headers, in_call=False, **how)


def bye(cseq):
    return [send("BYE", cseq), expect(200, "BYE", cseq)]


ESTABLISH = [invite(), expect(200, "INVITE", 1, CHANNEL, "m=audio [1-9][0-9]* RTP/AVP 0"), send("ACK", 1)]

SCENARIOS = {
    "call": [*ESTABLISH, *bye(2)],
    "discovery": [
        send("OPTIONS", 1, in_call=False),
        expect(200, "OPTIONS", 1, "m=application 0 TCP/MRCPv2", "a=resource:speechrecog", "telephone-event"),
    ],
    "cisco": [
        invite(CISCO, "Supported: timer", "Min-SE: 1800"),
        expect(
            200,
            "INVITE",
            1,
            "Session-Expires: 1800",
            "m=audio.*96.*m=application [0-9]+ TCP/MRCPv2 1",
            CHANNEL,
        ),
        send("ACK", 1),
        *bye(2),
    ],
    "hold, resume and a key": [
        *ESTABLISH,
        send("INVITE", 2, HOLD),
        expect(200, "INVITE", 2, "a=inactive", CHANNEL),
        send("ACK", 2),
        send("UPDATE", 3, sdp(CONTROL, AUDIO, version=3)),
        expect(200, "UPDATE", 3, "a=recvonly"),
        send("INFO", 4, "Signal=5\nDuration=100", "Content-Type: application/dtmf-relay"),
        expect(200, "INFO", 4),
        *bye(5),
    ],
    "late offer": [invite(""), expect(200, "INVITE", 1, CHANNEL), send("ACK", 1, OFFER), *bye(2)],
    "late cancel": [
        *ESTABLISH[:2],
        send("CANCEL", 1, in_call=False, of="INVITE"),
        expect(200, "CANCEL", 1),
        send("ACK", 1),
        *bye(2),
    ],
    "no common codec": [
        invite(sdp(CONTROL, "m=audio [media_port] RTP/AVP 15")),
        expect(488, "INVITE", 1, "Warning: .*codec"),
        send("ACK", 1, of="INVITE"),
    ],
    "record-route": [
        invite(OFFER, "Record-Route: <sip:[local_ip]:[local_port];lr>"),
        expect(200, "INVITE", 1, "Record-Route: <sip:127.0.0.1:[0-9]+;lr>"),
        send("ACK", 1),
        *bye(2),
    ],
}


@pytest.fixture
def play(serve, tmp_path):
    """Plays a scenario to a new gateway, which must then give back every call, channel and port."""

    def run(transport, steps, *options, calls=3, **settings):
        gateway = serve(**settings).gateway
        run_sipp(tmp_path, gateway.sip_port, transport, steps, *options, calls=calls)
        eventually(lambda: not any(gateway.object_counts().values()))

    return run


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(play, name, transport):
    play(transport, SCENARIOS[name])


def test_calls_survive_the_loss_of_a_tenth_of_their_messages(play):
    play("UDP", SCENARIOS["call"], "-lost", "10", calls=40, sip={"t1": 0.25})


def test_repeated_requests_and_a_withheld_ack(play):
    answered_twice = [expect(200, "INVITE", 1, CHANNEL)] * 2
    play(
        "UDP", [invite(), invite(), *answered_twice, send("ACK", 1), send("ACK", 1), *bye(2), *bye(2)], "-nr"
    )


@pytest.mark.parametrize(("transport", "ignored"), [("UDP", ['<recv request="BYE"/>']), ("TCP", [])])
def test_server_hangs_up_on_a_client_that_never_connects(play, transport, ignored):
    play(transport, [*ESTABLISH, *ignored, accept("BYE")], "-nr", calls=1, limits={"connect_seconds": 0.2})


@pytest.mark.parametrize(("password", "status", "ending"), [("secret", 200, bye(3)), ("guess", 403, [])])
def test_digest_authentication(play, password, status, ending):
    steps = [
        invite(),
        expect(401, "INVITE", 1, attributes='auth="true"'),
        send("ACK", 1, of="INVITE"),
        send("INVITE", 2, OFFER, f"[authentication username=ivr password={password}]", in_call=False),
        expect(status, "INVITE", 2),
        send("ACK", 2),
    ]
    play("UDP", [*steps, *ending], sip={"users": {"ivr": "secret"}})


def test_a_wrong_expectation_fails(play):
    with pytest.raises(AssertionError, match="Failed regexp match"):
        play("UDP", [SCENARIOS["discovery"][0], expect(200, "OPTIONS", 1, "speakverify")])
