"""Phone calls to a real server, with a stand-in that hears "yes" in any loud audio."""

import contextlib
import gc
import logging
import threading
import weakref
from itertools import pairwise

import pytest

from hearline.cli.demo import SAMPLES
from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.gateway.dialin.flow import FlowError
from hearline.gateway.rtp.srtp import SrtpKey, SrtpReceiver, SrtpSender
from tests.gateway.dialin.phone import Hook, Phone, write_flow
from tests.gateway.rig import control_line, eventually, word

MENU = """
grammar = "builtin:speech/boolean"
keys = { 1 = "sales", "42" = "sales" }
timeout = 300
no_match = "again.wav"
on.true = { prompt = "bye.wav" }
on.sales = { prompt = "sales.wav" }
"""
ASK = f'prompt = "ask.wav"{MENU}'


@pytest.fixture
def desk(serve, tmp_path):
    return lambda text, **settings: serve(flows=[write_flow(tmp_path, text)], **settings)


def is_silent(*sockets):
    for each in sockets:
        each.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            return not each.recv(2000)
    return True


@pytest.mark.parametrize("codec", [codec for codec in CODECS.values() if not codec.spectrum_reader], ids=repr)
def test_a_call_is_asked_answered_and_hung_up(desk, codec):
    if not codec.can_encode():
        pytest.skip(f"needs {codec.encoder_library}")
    rig = desk(ASK)
    phone = Phone(rig, "Desk").dial_in_codec(codec)
    assert phone.answer.direction_of(phone.answer.media[0]) == "sendrecv"
    assert phone.hears() == "ask"
    phone.say(word(), codec.name)
    assert phone.hears() == "bye"
    assert "the flow has ended" in phone.hung_up()
    assert {packet.payload_type for packet in phone.received} == {phone.types[codec.name]}
    packet = codec.packet_milliseconds * codec.clock_rate // 1000
    for before, after in pairwise(phone.received):
        step = (after.timestamp - before.timestamp) % 2**32
        assert (after.sequence - before.sequence, after.ssrc) == (1, before.ssrc)
        assert step == packet or (after.marker and step % packet == 0)
    eventually(rig.is_empty)


@pytest.mark.parametrize("action", ['next.prompt = "again.wav"', MENU, f"barge_in = false{MENU}"])
def test_a_prompt_without_its_value_is_not_played_and_the_state_fails(desk, action, caplog):
    prompt = 'prompt = ["ask.wav", { digits = "{reply.balance}" }]\non_failure = "sorry"\n'
    phone = Phone(desk(f'{prompt}{action}\n[states.sorry]\nprompt = "sales.wav"{MENU}')).dial()
    assert phone.hears() == "sales"
    assert "the prompt is not played: {reply.balance} has no value" in caplog.text
    phone.say(word())
    assert phone.hears() == "bye"


def test_an_unknown_user_gets_404_and_mrcp_is_not_affected(desk):
    rig = desk(ASK, dial_in={})
    lost = Phone(rig, "nobody")
    refusal = lost.offer(lost.line())
    assert (refusal.status, "try the user demo" in refusal.headers.get("Warning")) == (404, True)
    assert [call.dialled for call in rig.gateway._context.history.recent(5)] == ["nobody"]
    client = Phone(rig)
    assert client.offer(control_line(), client.audio_line()).sdp.media[0].get("channel")


@pytest.mark.parametrize(
    ("user", "prompt"), [("200;phone-context=a", "sales"), ("demo", "bye"), ("300", "again")]
)
def test_the_dialled_user_chooses_the_flow(serve, tmp_path, user, prompt):
    path = write_flow(tmp_path, "# sales.wav bye.wav again.wav")
    users = '200.prompt = "sales.wav"\ndemo.prompt = "bye.wav"\n"*".prompt = "again.wav"'
    path.write_text(f"version = 1\n[dial]\n{users}")
    assert Phone(serve(flows=[path], dial_in={}), user).dial().hears() == prompt


def test_the_demo_can_be_turned_off(serve):
    phone = Phone(serve(dial_in={"demo": False}), "demo")
    assert phone.offer(phone.line()).status == 404


def test_one_codec_is_answered_with_g729_last_and_video_is_declined(desk):
    phone = Phone(desk(ASK))
    video, audio = phone.offer("m=video 9 RTP/AVP 31\n", phone.line("15 18 8 0 101")).sdp.media
    assert (video.port, audio.formats) == (0, ["8", "101"])
    other = Phone(phone.rig)
    assert other.offer(other.line("15 101")).status == 488


def test_g729_without_an_encoder_is_recognised_and_the_log_says_why_it_is_silent(desk, monkeypatch, caplog):
    monkeypatch.setattr("hearline.codecs.g729.encoder._library", lambda: None)
    with Hook() as hook:
        rig = desk(f'prompt = "ask.wav"\ngrammar = "builtin:speech/boolean"\nnext.webhook = "{hook.url}"')
        phone = Phone(rig).dial("18")
        eventually(lambda: rig.recognizer.listeners)
        for payload in read_audio(SAMPLES / "transfer.g729").payloads:
            phone.sender.packet(18, payload)
            phone.sender.skip(160)
        phone.play(phone.sender)
        phone.hung_up()
    assert hook.posts[0]["meaning"] is True
    assert is_silent(phone.rtp)
    assert "Install libbcg729" in caplog.text


def test_an_invite_without_sdp_is_a_phone_call_if_a_flow_answers_its_user(desk):
    phone = Phone(desk(ASK))
    offer = phone.invite(b"", phone.describe(phone.line("8 101"))).sdp
    assert [(media.kind, offer.direction_of(media)) for media in offer.media] == [("audio", "sendrecv")]
    assert phone.hears() == "ask"
    assert phone.received[-1].payload_type == 8


@pytest.mark.parametrize("answer", ["speech", "keys", "info"])
def test_barge_in_stops_the_prompt(desk, answer):
    phone = Phone(desk(f'prompt = "long.wav"{MENU}')).dial()
    eventually(phone.next_packet)
    if answer == "info":
        assert phone.request("INFO", b"Signal=1\r\n", "application/dtmf-relay").status == 200
    else:
        phone.say(word()) if answer == "speech" else phone.press("42")
    assert phone.hears() == ("bye" if answer == "speech" else "sales")


def test_speech_does_not_interrupt_where_only_keys_may(desk):
    rig = desk(f'prompt = "long.wav"\nbarge_in = "keys"{MENU}')
    phone = Phone(rig).dial()
    eventually(phone.next_packet)
    phone.say(word())
    assert all(phone.next_packet() for _ in range(25))
    phone.press("1")
    assert phone.hears() == "sales"
    assert not rig.recognizer.listeners


@pytest.mark.parametrize("barge_in", ["false", '"keys"'])
def test_without_barge_in_speech_is_heard_after_the_prompt(desk, barge_in):
    rig = desk(f"barge_in = {barge_in}\n{ASK}")
    phone = Phone(rig).dial()
    assert phone.hears() == "ask"
    eventually(lambda: rig.recognizer.listeners)
    phone.say(word())
    assert phone.hears() == "bye"


def test_silence_and_wrong_keys_are_retried_and_then_given_up(desk, caplog):
    text = 'prompt = "ask.wav"\nkeys.1 = "one"\ntimeout = 0.1\nretries = 1\nno_input = "again.wav"\n'
    phone = Phone(desk(text + 'on_no_input.prompt = "bye.wav"')).dial()
    assert [phone.hears() for _ in range(3)] == ["ask", "again", "bye"]
    phone.hung_up()
    assert "No RTP arrived" in caplog.text
    phone = Phone(desk(ASK)).dial()
    assert phone.hears() == "ask"
    phone.press("9#")
    assert phone.hears() == "again"


def test_prompts_follow_the_callers_rtp_and_never_the_sdp_alone(desk, caplog):
    rig = desk(f'prompt = "long.wav"{MENU}')
    phone, third_party, behind_nat = Phone(rig), rig.udp("127.0.0.2"), rig.udp()
    phone.rtp, phone.sdp_host = third_party, "127.0.0.2"
    phone.dial()
    eventually(lambda: "prompts are not sent to 127.0.0.2" in caplog.text)
    phone.show_address(through=behind_nat)
    assert eventually(lambda: phone.next_packet(behind_nat)) == "long"
    assert is_silent(third_party)


def test_the_operator_can_allow_a_media_host(desk):
    rig = desk(ASK, rtp={"allow": "127.0.0.2"})
    phone = Phone(rig)
    phone.rtp, phone.sdp_host = rig.udp("127.0.0.2"), "127.0.0.2"
    assert phone.dial().hears() == "ask"


def test_nothing_is_played_or_posted_before_the_ack(desk):
    with Hook() as hook:
        rig = desk(f'prompt = "ask.wav"\nwebhook = "{hook.url}"')
        forged = Phone(rig)
        assert forged.request("INVITE", forged.describe(forged.line())).status == 200
        honest = Phone(rig).dial()
        honest.hung_up()
    assert [post["call_id"] for post in hook.posts] == [honest.call_id]
    assert is_silent(forged.rtp)


def test_srtp_goes_both_ways(desk):
    rig = desk(ASK)
    phone, key, behind_nat = Phone(rig), SrtpKey.generate(), rig.udp()
    answer = phone.offer(phone.line(protocol="RTP/SAVP", extra=f"a=crypto:{key.attribute()}\n")).sdp
    phone.unprotect = SrtpReceiver(SrtpKey.parse(answer.media[0].get("crypto"))).unprotect
    assert phone.hears() == "ask"
    phone.say(word(), through=behind_nat, protect=SrtpSender(key).protect)
    assert phone.hears(behind_nat) == "bye"


def test_a_prompt_waits_through_a_hold_and_goes_on_in_a_new_codec_at_a_new_port(desk):
    rig = desk(f'prompt = "long.wav"{MENU}')
    phone = Phone(rig).dial()
    eventually(phone.next_packet)
    phone.rtp = held = rig.udp()
    answer = phone.offer(phone.line(direction="sendonly")).sdp
    assert answer.direction_of(answer.media[0]) == "recvonly"
    assert phone.offer("m=image 4000 udptl t38\n").status == 488
    other = Phone(rig).dial()
    assert all(other.next_packet() in (None, "long") for _ in range(30))
    phone.rtp = rig.udp()
    phone.dial("8 101")
    assert eventually(phone.next_packet) == "long"
    assert phone.received[-1].payload_type == 8
    assert is_silent(held)


def test_a_transfer_ends_the_call_and_a_failed_one_goes_on(desk):
    rig = desk('transfer = "0101"\n[states.start.on_failure]\ntransfer = "sip:{dialled}@pbx.example.com"')
    phone = Phone(rig).dial()
    own = phone.sip.getsockname()[1]
    assert (
        phone.await_request("REFER", "202 Accepted").headers.get("Refer-To") == f"<sip:0101@127.0.0.1:{own}>"
    )
    phone.report("486 Busy Here")
    while "0101" in (target := phone.await_request("REFER", "202 Accepted").headers.get("Refer-To")):
        pass
    assert target == "<sip:desk@pbx.example.com>"
    phone.report("200 OK")
    assert "the flow has ended" in phone.hung_up()


def test_a_webhook_picks_the_next_state_and_holds_up_no_other_call(desk):
    gate = threading.Event()
    with Hook((200, {"next": "sales"}, gate)) as hook:
        text = f'webhook = {{ url = "{hook.url}", timeout = 60 }}\nnext.prompt = "bye.wav"\n'
        rig = desk(text + '[states.sales]\nprompt = "sales.wav"')
        waiting = Phone(rig).dial()
        eventually(lambda: hook.posts)
        assert Phone(rig).dial().hears() == "bye"
        gate.set()
        assert waiting.hears() == "sales"


def test_a_webhook_is_tried_again_after_the_caller_has_left(desk):
    gate = threading.Event()
    with Hook((503, b"", gate)) as hook:
        rig = desk(f'webhook = {{ url = "{hook.url}", timeout = 60 }}')
        phone = Phone(rig).dial()
        eventually(lambda: hook.posts)
        assert phone.request("BYE").status == 200
        eventually(rig.is_empty)
        gate.set()
        eventually(lambda: len(hook.posts) == 2)


@pytest.mark.parametrize("shown", [False, True])
def test_what_a_caller_keyed_is_logged_only_on_request(desk, caplog, shown):
    caplog.set_level(logging.DEBUG, "hearline")
    rig = desk(
        'grammar = "builtin:dtmf/digits"\ntimeout = 300\nnext.transfer = "{meaning}"', log={"results": shown}
    )
    phone = Phone(rig).dial()
    phone.press("8675309#")
    assert "sip:8675309@" in phone.await_request("REFER", "403 Forbidden").headers.get("Refer-To")
    phone.hung_up()
    assert "the transfer failed with 403" in caplog.text
    assert ("8675309" in caplog.text) == shown


def test_an_endless_flow_and_an_endless_call_are_hung_up(desk, caplog):
    assert "the flow has failed" in Phone(desk('next = "start"')).dial().hung_up()
    assert "state 'start': 25 states in a row have asked nothing" in caplog.text
    assert "limit of 0.2 s" in Phone(desk(ASK, dial_in={"max_seconds": 0.2})).dial().hung_up()


def test_a_phone_call_needs_no_mrcp_connection_and_may_finish_while_the_server_drains(desk):
    rig = desk(ASK, limits={"connect_seconds": 0.01})
    phone = Phone(rig).dial()
    drained = rig.start(rig.gateway.drain())
    assert phone.hears() == "ask"
    phone.press("1")
    assert phone.hears() == "sales"
    assert "the flow has ended" in phone.hung_up()
    drained.result(30)


@pytest.mark.parametrize("prompt", ["ask", "long"])
def test_an_ended_call_is_freed_without_a_collection(desk, prompt):
    rig = desk(f'prompt = "{prompt}.wav"{MENU}')
    phone = Phone(rig).dial()
    sessions = weakref.WeakSet(rig.gateway._call_manager.sessions)
    gc.disable()
    try:
        eventually(phone.next_packet)
        assert len(sessions) == 1
        phone.request("BYE")
        eventually(lambda: not sessions)
    finally:
        gc.enable()


def test_two_flows_cannot_answer_one_user(serve, tmp_path):
    flows = [write_flow(tmp_path, "", name) for name in ("a.toml", "b.toml")]
    with pytest.raises(FlowError, match=r"b\.toml: dial: .*a\.toml already answers 'desk'"):
        serve(flows=flows)
