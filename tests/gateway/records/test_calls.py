"""Calls to a real server with the shipped model, and the records that they leave."""

import logging
import re
import threading

import httpx
import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.gateway.records import writing
from hearline.gateway.records.query import Query
from hearline.gateway.records.store import RecordStore
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from tests.gateway.calls.test_recorder import Endpointer, completion, recording
from tests.gateway.dialin.phone import Phone, write_flow
from tests.gateway.rig import DIGITS, PATIENCE, control_line, eventually
from tests.gateway.rtp.streams import Sender, quiet
from tests.gateway.served import await_keys, http_get, metrics, press
from tests.samples import FOLDER, MEANING, TEXT, sentence, shipped_recognizer

TRANSFER = (FOLDER / "transfer.grxml").read_bytes()
YES_NO = "builtin:grammar/boolean"
CARD = "4111111111111111"


@pytest.fixture
def store(tmp_path):
    return RecordStore(tmp_path / "records" / "records.sqlite")


@pytest.fixture
def server(serve, store, monkeypatch):
    monkeypatch.setattr("hearline.gateway.calls.context.interpret", interpret)

    def start(settings=None, **records):
        return serve(
            shipped_recognizer(), records={"directory": store.path.parent, **records}, **settings or {}
        )

    return start


def define(call, grammar, name="grammar-0"):
    return call.ask("DEFINE-GRAMMAR", {"Content-Id": name, "Content-Type": "application/srgs"}, grammar)


def abnf(body, head="mode dtmf"):
    return f"#ABNF 1.0; {head}; root $own; public $own = {body};".encode()


def say(call, grammars="session:grammar-0", pcm=None, **headers):
    if grammars.startswith("session:"):
        define(call, TRANSFER)
    call.recognize(grammars, headers)
    call.play(Sender().pcm(quiet(300)).pcm(sentence().pcm if pcm is None else pcm))
    return call.completion()


def records(store, call, count=1):
    eventually(lambda: len(store.find(Query(call_id=call.call_id))) >= count)
    return store.find(Query(call_id=call.call_id))[::-1]


def on_disk(store):
    return b"".join(path.read_bytes() for path in store.path.parent.iterdir())


def test_a_match_is_found_by_asterisks_id_with_its_facts_and_no_words(server, store, caplog):
    rig = server()
    call = rig.call()
    vendor = "site=leeds;apiKey=hunter2"
    say(call, **{"Logging-Tag": "menu", "Vendor-Specific-Parameters": vendor, "Confidence-Threshold": "0.4"})
    records(store, call)
    sid = call.channel.partition("@")[0]
    [found] = http_get(rig, f"/v1/recognitions?channel={sid}").json()["recognitions"]
    expected = {"call_id": call.call_id, "channel": call.channel, "tag": "menu", "cause": "000 success"}
    expected |= {"vendor": {"site": "leeds", "apiKey": "***"}, "threshold": 0.4, "codec": "pcmu", "lost": 0}
    expected |= {"grammar": "transfer", "reason": "", "text": None, "meaning": None, "audio_seconds": None}
    assert {name: found[name] for name in expected} == expected
    assert re.fullmatch("[0-9a-f]{16}", found["grammars"][0]["hash"])
    assert found["confidence"] > 0.5 and 2 < found["speech_seconds"] < 5 and 0.2 < found["speech_start"] < 1
    assert found["noise_level"] + 20 < found["speech_level"] < -4
    assert not re.search(rb"savings|hunter2|ABNF|<rule", on_disk(store))
    assert metrics(rig)["hearline_grammar_recognitions_total transfer match"] == 1
    [line] = [each for each in caplog.records if "RECOGNIZE 2" in each.message]
    assert line.message.endswith(f"; grammar transfer (channel {sid})")
    assert (line.channel, line.fields["grammar"]) == (sid, "transfer")


def test_kept_audio_and_grammars_give_the_same_result_again(server, store):
    rig = server(audio=True)
    say(call := rig.call())
    [record] = records(store, call)
    assert (record.text, record.meaning) == (TEXT, MEANING)
    recognizer = shipped_recognizer()
    task = recognizer.prepare([store.load(each) for each in record.grammars], record.language)
    again = recognizer.recognize(store.audio(record.id), task, ListenOptions()).candidates[0]
    assert (again.text, again.confidence) == (TEXT, pytest.approx(record.confidence, abs=0.02))
    sent = b"".join(packet.payload for _, packet in Sender().pcm(quiet(300)).pcm(sentence().pcm).sent)
    played = read_audio(http_get(rig, f"/v1/recognitions/{record.id}/audio").content).pcm
    assert np.array_equal(played[:20_000], CODECS["pcmu"].decoder().decode(sent)[:20_000])


@pytest.mark.parametrize("guesses", [False, True])
def test_a_rejected_guess_has_its_confidence_and_its_words_only_if_asked(server, store, guesses):
    call = server(words=True, guesses=guesses).call()
    assert not say(call, **{"Confidence-Threshold": "1.0"}).body
    [record] = records(store, call)
    assert (record.status, record.reason, record.grammar) == ("no-match", "low confidence", "transfer")
    assert 0.5 < record.confidence <= 1
    assert record.text == (TEXT if guesses else None)
    assert (b"savings" in on_disk(store)) == guesses


@pytest.mark.parametrize(
    ("gain", "reason"), [(1, "outside the grammar"), (0.02, "too quiet"), (0, "silent line")]
)
def test_speech_that_fails_gets_a_plain_reason(server, store, gain, reason):
    call = server().call()
    say(call, YES_NO, (sentence().pcm * gain).astype(np.int16), **{"No-Input-Timeout": "1500"})
    assert records(store, call)[0].reason == reason


def test_failures_without_speech_get_theirs(server, store):
    call = server().call()
    call.recognize(YES_NO, {"No-Input-Timeout": "50"})
    call.completion()
    call.recognize(YES_NO, {"No-Input-Timeout": "50"})
    call.request("INFO", b"Signal=5", "application/dtmf-relay")
    call.completion()
    call.recognize(f"{DIGITS}?length=4", {"DTMF-Term-Char": "#", "Clear-DTMF-Buffer": "true"})
    press(call, "73")
    define(call, abnf("Zbigniew", "mode dtmf"))
    call.send_recognize("builtin:grammar/nothing")
    call.next()
    await_keys(call)
    call.ask("STOP")
    await_keys(call)
    call.leave()
    assert [(each.status, each.reason) for each in records(store, call, 7)] == [
        ("no-input", "no RTP"),
        ("no-input", "no DTMF grammar"),
        ("no-match", "unfinished"),
        ("refused", "fault in the grammar"),
        ("refused", "fault in the grammar"),
        ("stopped", "stopped"),
        ("stopped", "hung up"),
    ]
    assert b"Zbigniew" not in on_disk(store)


@pytest.mark.parametrize(
    ("grammars", "vendor"),
    [
        (DIGITS, "hearline.confidential=true"),
        (DIGITS, "swirec.secure_context=suppress"),
        (DIGITS, 'swirec.secure_context="encrypt"'),
        (DIGITS, "swirec_suppress_event_logging=1"),
        (DIGITS, "swirec_suppress_waveform_logging=1"),
        ("builtin:dtmf/creditcard", "a=b"),
        (f"{DIGITS}\nbuiltin:grammar/ccexpdate", "a=b"),
        ("session:importer", "a=b"),
    ],
)
def test_an_opt_out_or_a_card_builtin_keeps_nothing_of_that_turn(server, store, grammars, vendor):
    call = server(audio=True).call()
    define(call, abnf("$<builtin:dtmf/creditcard> | 0"), "importer")
    call.recognize(grammars, {"Vendor-Specific-Parameters": vendor, "DTMF-Term-Char": "#"})
    assert press(call, CARD) == CARD
    await_keys(call, **{"Vendor-Specific-Parameters": "swirec.secure_context=open"})
    press(call, "42")
    secret, following = records(store, call, 2)
    assert secret.confidential and (secret.text, secret.meaning, following.text) == (None, None, "4 2")
    assert not re.search(rb"4 ?1 ?1 ?1 ?1 ?1 ?1 ?1", on_disk(store))


def test_an_opt_out_for_the_session_keeps_no_audio(server, store):
    call = server(audio=True).call()
    call.ask("SET-PARAMS", {"Vendor-Specific-Parameters": "hearline.confidential=1"})
    say(call)
    [record] = records(store, call)
    assert (record.status, record.text, store.recording(record.id)) == ("match", None, None)


def test_only_chosen_grammars_keep_their_words_and_their_text(server, store):
    call = server(words=True, grammars="men*").call()
    define(call, abnf("1"), "menu")
    define(call, abnf("7 3 9"), "pins")
    for grammars, digits in (
        ("session:pins", "739"),
        *(("session:menu\nsession:pins", each) for each in ("739", "1")),
    ):
        call.recognize(grammars, {"DTMF-Term-Char": "#"})
        press(call, digits)
    found = records(store, call, 3)
    assert [each.text for each in found] == [None, None, "1"]
    assert [bool(store.source(each)) for each in found[2].grammars] == [True, False]


@pytest.mark.parametrize("in_folder", [False, True])
def test_erasing_a_call_takes_its_words_audio_and_saved_waveform(server, store, tmp_path, in_folder):
    rig = server({"waveforms": {"directory": tmp_path / "saved"}} if in_folder else {}, audio=True)
    call, other = rig.call(), rig.call()
    uri = say(call, **{"Save-Waveform": "true"}).headers.get("Waveform-URI")[1:].partition(">")[0]
    await_keys(other)
    press(other, "42")
    assert records(store, other) and records(store, call)[0].waveform == uri
    with httpx.Client(trust_env=False, timeout=PATIENCE) as client:
        assert client.get(uri).status_code == 200
        address = f"http://127.0.0.1:{rig.gateway.http_port}/v1/recognitions"
        assert client.delete(address, params={"channel": call.channel}).json() == {"erased": 1}
        assert client.get(uri).status_code == 404
    assert [each.call_id for each in store.find(Query())] == [other.call_id]
    assert not re.search(f"savings|{call.call_id}".encode(), on_disk(store))
    assert not list(tmp_path.glob("saved/*"))


def test_erasing_a_call_takes_what_its_recorder_stored(serve, store):
    rig = serve(Endpointer(), records={"directory": store.path.parent})
    call = recording(rig, Record_URI="")
    path = re.search("/v1/waveforms/[^>]+", completion(call).headers.get("Record-URI"))[0]
    assert [each.status for each in records(store, call)] == ["recorded"]
    assert http_get(rig, path).status_code == 200
    store.erase(Query(channel=call.channel))
    assert http_get(rig, path).status_code == 404


def test_refused_calls_are_recorded(server, store):
    rig = server({"limits": {"calls": 1}})
    unknown, full = rig.dial(), rig.dial()
    assert unknown.offer(unknown.audio_line()).status == 404
    assert records(store, unknown)[0].reason == "unknown number"
    eventually(rig.is_empty)
    rig.call()
    assert full.offer(control_line(), full.audio_line()).status == 503
    [record] = records(store, full)
    assert (record.source, record.status, record.cause) == ("sip", "refused", "503")
    assert record.detail == "the limit of 1 calls is reached (from 127.0.0.1)"


def test_a_dial_in_turn_is_recorded_once(server, store, tmp_path):
    flow = 'prompt = "ask.wav"\nbarge_in = "keys"\ngrammar = "builtin:speech/boolean"\nkeys = { 1 = "a" }\n'
    rig = server({"flows": [write_flow(tmp_path, flow + 'timeout = 0.1\nretries = 0\nnext = "hangup"')]})
    phone = Phone(rig, "Desk").dial_in_codec(CODECS["pcmu"])
    phone.hung_up()
    [record] = records(store, phone)
    assert (record.source, record.status, record.channel) == ("dial-in", "no-input", "")
    assert record.grammars[0].name == "builtin:speech/boolean"


def test_a_call_does_not_wait_for_a_disk_that_hangs(server, store, monkeypatch):
    entered, released, add = threading.Event(), threading.Event(), writing.add
    monkeypatch.setattr(writing, "add", lambda *given: entered.set() or (released.wait() and add(*given)))
    call = server().call()
    for _ in range(3):
        await_keys(call)
        assert press(call, "42") == "42" and entered.wait(PATIENCE)
    released.set()
    assert len(records(store, call, 3)) == 3


def test_a_folder_that_cannot_be_written_is_logged_once_and_calls_go_on(server, store, caplog):
    store.path.parent.touch()
    rig = server()
    call = rig.call()
    for _ in range(3):
        await_keys(call)
        assert press(call, "42") == "42"
    eventually(lambda: "no records are written" in caplog.text)
    store.path.parent.unlink()
    assert len(records(store, call, 3)) == 3
    eventually(lambda: "records are written again" in caplog.text)
    [error] = [each.message for each in caplog.records if each.levelno >= logging.WARNING]
    assert str(store.path) in error
    caplog.clear()


def test_records_can_be_turned_off(server, store):
    rig = server(enabled=False)
    await_keys(call := rig.call())
    press(call, "42")
    assert http_get(rig, "/v1/recognitions").json() == {"recognitions": [], "next": None}
    assert not store.path.parent.exists()
