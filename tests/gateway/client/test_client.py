import asyncio
import itertools

import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.gateway.client import CallFailed, Client, Credentials, Transcript
from hearline.gateway.client.control import ClientError
from hearline.gateway.rtp.dtmf.telephone_event import parse_events
from hearline.gateway.rtp.packet import sequence_distance, timestamp_distance
from hearline.gateway.sip.application import EndReason
from hearline.gateway.sip.body import session_description
from tests.gateway.client.fake_server import standing_in
from tests.gateway.sip.harness import real_time, until

GRAMMARS = ["builtin:speech/digits"]
TONE = (8000 * np.sin(np.arange(480))).astype(np.int16)


@pytest.mark.parametrize(("transport", "name"), [("udp", "pcmu"), ("tcp", "gsm")])
@real_time
async def test_two_recognitions_in_one_call(transport, name):
    codec, transcript = CODECS[name], Transcript()
    payloads = codec.packets(TONE)
    async with (
        standing_in() as server,
        Client(server.uri, transport=transport, transcript=transcript) as client,
    ):
        async with client.call(codec) as call:
            uri = await call.define_grammar("menu", b"\xef\xbb\xbf#JSGF V1.0;")
            outcomes = [await call.recognize([uri, *GRAMMARS], payloads) for _ in range(2)]
        await until(lambda: server.handlers[0].endings == [EndReason.BYE])
    assert [outcome.result.candidates[0].text for outcome in outcomes] == ["one", "one"]
    assert [event.name for event in outcomes[0].events] == ["START-OF-INPUT"]
    assert server.handlers[0].call.transport == transport.upper()
    assert server.requests[0].headers.get("Content-Type") == "application/x-jsgf"
    assert server.requests[1].body == b"session:menu\r\nbuiltin:speech/digits"
    assert [packet.payload for packet in server.packets[:3]] == payloads
    assert np.abs(codec.decoder().decode(server.packets[3].payload)).max() < 50
    assert {packet.payload_type for packet in server.packets} == {codec.payload_type}
    assert sum(packet.marker for packet in server.packets) == 2
    assert {sequence_distance(b.sequence, a.sequence) for a, b in itertools.pairwise(server.packets)} == {1}
    summaries = "\n".join(entry.summary() for entry in transcript.entries)
    for line in ("--> SIP   INVITE sip:", "--> RTP   0.06 s of", "<-- MRCP  RECOGNITION-COMPLETE 3 COMPLETE"):
        assert line in summaries


@real_time
async def test_a_key_that_is_cut_short_is_still_ended():
    async with standing_in() as server, Client(server.uri) as client, client.call() as call:
        pressing = asyncio.create_task(call.rtp.send_dtmf("5"))
        await asyncio.sleep(0)
        pressing.cancel()
        await until(lambda: len(server.packets) == 2)
    assert [event.end for packet in server.packets for event in parse_events(packet.payload)] == [False, True]


@real_time
async def test_lost_packet_leaves_a_gap_and_keys_follow_the_audio():
    payload = CODECS["pcmu"].packets(TONE)[0]
    async with standing_in() as server, Client(server.uri) as client, client.call() as call:
        server.packets_wanted = 16
        await call.recognize(GRAMMARS, [payload, None, payload], dtmf="1#", speed=10, then_silence=False)
    first, third, *events = server.packets
    assert sequence_distance(third.sequence, first.sequence) == 2
    assert timestamp_distance(third.timestamp, first.timestamp) == 320
    assert [parse_events(each.payload)[0].digit for each in events if each.marker] == ["1", "#"]
    assert len({each.timestamp for each in events}) == 2


@real_time
async def test_audio_is_not_sent_ahead_of_its_time():
    loop = asyncio.get_running_loop()
    async with standing_in() as server, Client(server.uri) as client, client.call() as call:
        server.packets_wanted, began = 21, loop.time()
        await call.recognize(GRAMMARS, speed=2)
        assert loop.time() - began >= 0.199


@real_time
async def test_calls_run_side_by_side_on_one_connection():
    async def hold(client, barrier):
        async with client.call():
            await barrier.wait()

    async with standing_in() as server, Client(f"{server.uri};transport=tcp") as client:
        barrier = asyncio.Barrier(5)
        await asyncio.gather(*(hold(client, barrier) for _ in range(5)))
        assert (len(server.handlers), len(server.sip.endpoint.transports.connections)) == (5, 1)


@pytest.mark.parametrize(("credentials", "status"), [(None, 401), (Credentials("ivr", "wrong"), 403)])
@real_time
async def test_authentication(credentials, status):
    async with standing_in(users={"ivr": "right"}) as server:
        async with Client(server.uri, credentials=Credentials("ivr", "right")) as client, client.call():
            assert len(server.handlers) == 1
        with pytest.raises(CallFailed, match=f"answered INVITE with {status}"):
            async with Client(server.uri, credentials=credentials) as client, client.call():
                pass


@real_time
async def test_invite_that_gets_no_final_answer_is_cancelled():
    transcript = Transcript()
    async with standing_in() as server, Client(server.uri, timeout=1, transcript=transcript) as client:
        server.delay = 60
        with pytest.raises(CallFailed, match="no answer to INVITE"):
            async with client.call():
                pass
        await until(lambda: transcript.entries[-1].text.startswith("ACK"))
    assert server.handlers[0].endings == [EndReason.CANCELLED]


@real_time
async def test_what_the_server_will_not_take_is_named_and_the_call_is_ended():
    async with standing_in() as server, Client(server.uri) as client:
        server.unknown_formats = ("GSM", "TELEPHONE-EVENT")
        with pytest.raises(ClientError, match="does not accept GSM"):
            async with client.call(CODECS["gsm"]):
                pass
        with pytest.raises(ClientError, match="keys cannot be sent"):
            async with client.call() as call:
                await call.recognize(GRAMMARS, dtmf="1")
        await until(lambda: server.sip.call_count == 0)


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda server: server.handlers[0].call.hang_up("tired"), "the call ended: tired"),
        (lambda server: server.writer.close(), "closed the MRCP connection"),
        (lambda server: server.writer.write(b"HTTP/1.1 400\r\n\r\n"), "sent bad MRCP"),
        (lambda server: None, "no result came within 2 s"),
    ],
)
@real_time
async def test_recognition_never_hangs(mishap, cause):
    async with standing_in() as server, Client(server.uri, timeout=2) as client, client.call() as call:
        server.packets_wanted = -1
        recognizing = asyncio.create_task(call.recognize(GRAMMARS))
        await until(lambda: server.packets)
        mishap(server)
        with pytest.raises(ClientError, match=cause):
            await recognizing


@real_time
async def test_options_and_the_servers_refresh():
    transcript = Transcript()
    async with (
        standing_in(min_session_expires=1) as server,
        Client(server.uri, transcript=transcript) as client,
    ):
        _, response, _ = await client.sip.ask("OPTIONS", [], b"", 30)
        assert session_description(response).media[0].port == 0
        async with client.call() as call:
            assert (await call.sip._peer.request("UPDATE", [("Session-Expires", "4")])).status == 200
            await until(lambda: any(e.sent and e.text.startswith("SIP/2.0 200") for e in transcript.entries))
    assert any(not entry.sent and entry.text.startswith("UPDATE") for entry in transcript.entries)
