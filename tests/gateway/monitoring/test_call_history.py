import httpx
import numpy as np
import pytest

from hearline.codecs import CODECS
from hearline.gateway.monitoring.call_history import MAX_NOTES, MAX_TURNS, CallHistory
from hearline.gateway.rtp.receiver import Statistics
from hearline.recognizer.results import Candidate, Result
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import MelAnalysis
from tests.gateway.rig import PATIENCE, SOON, VOICE, control_line, eventually, utterance, word
from tests.samples import shipped_recognizer

PIN = Result("match", (Candidate("four seven one one", {"pin": "4711"}, 0.91, "pin"),), "dtmf")


@pytest.mark.parametrize(("allowed", "demo"), [(False, False), (True, False), (False, True)])
def test_words_are_kept_only_where_allowed(allowed, demo):
    history = CallHistory(shows_words=allowed)
    entry, other = (history.open(name, "dial-in", "192.0.2.1") for name in "ab")
    if demo:
        entry.mark_as_demo()
    for each in (entry, other):
        each.add_turn("pin", "match", PIN)
    (turn,) = entry.view().turns
    assert (turn.mode, turn.confidence) == ("dtmf", 0.91)
    shown = ("four seven one one", '{"pin": "4711"}') if allowed or demo else (None, None)
    assert (turn.text, turn.meaning) == shown
    assert ("seven" in repr(vars(other))) == allowed


def test_everything_is_bounded():
    history = CallHistory(2, shows_words=True)
    entries = [history.open(f"{number}\n" + "x" * 9999, "mrcp", "192.0.2.1") for number in range(5)]
    for number in range(100):
        entries[2].add_turn(str(number), "match", Result("match", (Candidate("\ud800" * 9999, 0, 1, ""),)))
        entries[2].note(f"{number // 2} " + "x" * 9999)
    for entry in (*entries[:3], entries[2]):
        entry.close("over")
    assert ([each.number for each in history.live(1)], history.live_count) == ([5], 2)
    last, earlier = history.recent(9)
    assert (last.number, earlier.number, last.turn_count, last.turns[-1].name) == (3, 2, 100, "99")
    assert (len(last.turns), len(set(last.notes))) == (MAX_TURNS, MAX_NOTES)
    assert len(repr(last).encode()) < 20_000


@pytest.mark.parametrize("asked", ["auto", "decode", "transcode"])
@pytest.mark.parametrize("name", ["pcmu", "gsm"])
def test_the_feature_path_is_the_one_that_the_front_end_takes(asked, name):
    def frames(path):
        front_end = FrontEnd(MelAnalysis(shipped_recognizer().settings.features), path)
        front_end.feed_payload(CODECS[name], b"".join(CODECS[name].packets(word())))
        return front_end.take()

    entry = CallHistory(features=asked).open("a", "mrcp", "192.0.2.1")
    entry.watch(lambda: [Statistics(codec=name)])
    assert (entry.view().audio.features == "decode") == np.array_equal(frames(asked), frames("decode"))


def listed(rig):
    url = f"http://127.0.0.1:{rig.gateway.http_port}/v1/calls"
    return httpx.get(url, timeout=PATIENCE, trust_env=False).json()


@pytest.mark.parametrize("allowed", [False, True])
def test_a_call_from_start_to_end(serve, allowed):
    rig = serve(http={"show_words": allowed}, log={"results": True})
    call, sent = rig.call(), utterance().sent
    call.recognize()
    call.play(sent[:10] + sent[11:])
    call.completion()
    (live,) = listed(rig)["live"]
    assert (live["call_id"], live["kind"], live["dialled"], live["ended"]) == (
        call.call_id,
        "mrcp",
        "asr",
        None,
    )
    assert live["audio"].pop("jitter_ms") > 0  # they were sent all at once
    assert live["audio"] == {
        "codec": "pcmu",
        "features": "decode",
        "packets": len(sent) - 1,
        "lost": 1,
        "recovered": 0,
    }
    (turn,) = live["turns"]
    assert (turn["name"], turn["cause"], turn["grammars"]) == ("RECOGNIZE 1", "000 success", VOICE)
    assert ("yes" in str(live)) == allowed
    call.request("BYE")
    (ended,) = eventually(lambda: listed(rig)["recent"])
    assert (ended["ended"], ended["audio"]["lost"], listed(rig)["live_count"]) == ("the peer hung up", 1, 0)


def test_a_call_says_why_it_heard_nothing_even_when_the_log_is_quiet(rig, caplog):
    caplog.set_level("ERROR", "hearline")
    call = rig.call()
    call.recognize(headers={"No-Input-Timeout": "50"})
    call.completion()
    (live,) = listed(rig)["live"]
    assert live["turns"][0]["cause"] == "002 no-input-timeout"
    assert f"No RTP arrived at 127.0.0.1:{call.rtp_port}" in live["notes"][0]


def test_a_refused_call_is_listed_with_its_cause(rig):
    call = rig.dial()
    assert call.offer(control_line(), call.audio_line("15")).status == 488
    (refused,) = eventually(lambda: listed(rig)["recent"])
    assert (refused["ended"], refused["notes"][0][:25]) == (
        "the call was refused",
        "refused an offer with 488",
    )


@pytest.mark.parametrize("level", ["open", "suppress", "encrypt"])
def test_a_secure_context_outranks_the_operators_settings(serve, caplog, level):
    caplog.set_level("INFO")
    rig = serve(http={"show_words": True}, log={"results": True})
    call = rig.call()
    call.recognize(headers=SOON | {"Vendor-Specific-Parameters": f"swirec.secure_context={level}"})
    call.play(utterance().sent)
    assert b"yes" in call.completion().body
    eventually(lambda: "000 success" in caplog.text)
    assert ('"yes"' in caplog.text, "yes" in str(listed(rig))) == (level == "open",) * 2
