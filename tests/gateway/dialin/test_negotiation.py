"""A phone is sent what the SDP said."""

from itertools import pairwise

import pytest

from hearline.codecs import CODECS
from hearline.gateway.rtp.srtp import SrtpKey, SrtpReceiver, SrtpSender
from tests.gateway.dialin.phone import Phone, write_flow
from tests.gateway.rig import eventually, word

ASK = (
    'prompt = "ask.wav"\ngrammar = "builtin:speech/boolean"\ntimeout = 300\non.true = { prompt = "bye.wav" }'
)


@pytest.fixture
def phone(serve, tmp_path):
    return Phone(serve(flows=[write_flow(tmp_path, ASK)]))


def line(phone, number, ptime):
    return phone.line(f"{number} 101").replace("ptime:20", f"ptime:{ptime}")


@pytest.mark.parametrize(
    ("name", "asked", "sent"), [("pcmu", 10, 10), ("pcma", 30, 30), ("pcmu", 120, 120), ("gsm", 50, 40)]
)
def test_packets_last_as_long_as_the_answer_says(phone, name, asked, sent):
    answer = phone.offer(line(phone, phone.types[name], asked)).sdp
    assert answer.media[0].get("ptime") == str(sent)
    assert phone.hears() == "ask"
    assert {CODECS[name].samples(packet.payload) for packet in phone.received} == {8 * sent}
    for before, after in pairwise(phone.received):
        assert after.marker or (after.timestamp - before.timestamp) % 2**32 == 8 * sent


def test_the_packet_time_follows_the_phones_answer(phone):
    assert phone.dial().hears() == "ask"
    phone.invite(b"", phone.describe(line(phone, 0, 40)))
    assert phone.request("OPTIONS").status == 200
    phone.say(word())
    assert phone.hears() == "bye"
    assert len(phone.received[-1].payload) == 320


def test_prompts_keep_the_offered_key_when_the_phone_changes_its_own_in_an_answer(phone):
    def secure(key):
        return phone.line(protocol="RTP/SAVP", extra=f"a=crypto:{key.attribute()}\n")

    ours = phone.offer(secure(SrtpKey.generate())).sdp.media[0].get("crypto")
    phone.unprotect = SrtpReceiver(SrtpKey.parse(ours)).unprotect
    assert phone.hears() == "ask"
    key = SrtpKey.generate()
    receiver = next(iter(phone.rig.gateway._context.scheduler.busy)).stream.receiver
    before = receiver.srtp
    assert phone.invite(b"", phone.describe(secure(key))).sdp.media[0].get("crypto") == ours
    # The word comes in one burst, all of which is lost if it overtakes the ACK.
    eventually(lambda: receiver.srtp is not before)
    phone.say(word(), protect=SrtpSender(key).protect)
    assert phone.hears() == "bye"
