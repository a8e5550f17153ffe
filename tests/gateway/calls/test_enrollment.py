"""Voice enrollment through a real server: SIP, MRCP and RTP."""

from hearline.codecs.files import read_audio
from hearline.recognizer.enrollment.store import PhraseStore
from hearline.recognizer.interpretation import interpret
from tests.gateway.rig import VOICE, eventually
from tests.gateway.rtp.streams import Sender, quiet
from tests.recognizer.enrollment.voice import said
from tests.samples import shipped_recognizer

START = {"Personal-Grammar-URI": "ann", "Phrase-Id": "nest-egg", "Save-Best-Waveform": "true"}


def test_a_phrase_enrolled_on_one_server_is_heard_on_another_that_shares_its_store(
    serve, monkeypatch, tmp_path, caplog
):
    monkeypatch.setattr("hearline.gateway.calls.context.interpret", interpret)
    waveforms = {"directory": tmp_path / "saved"}
    first, second = (
        serve(shipped_recognizer(), enrollment={"store": tmp_path / "a.db"}, waveforms=waveforms)
        for _ in range(2)
    )
    call = first.call()
    assert (
        call.ask("START-PHRASE-ENROLLMENT", START | {"Num-Min-Consistent-Pronunciations": "1"}).status == 200
    )
    call.recognize("", {"Enroll-Utterance": "true"})
    call.play(Sender().pcm(said("savings")).pcm(quiet(700)))
    assert b"<num-repetitions-still-needed>0<" in call.completion().body
    assert "/v1/waveforms/" in call.ask("END-PHRASE-ENROLLMENT").headers.get("Waveform-URI")
    (saved,) = waveforms["directory"].iterdir()
    assert 0.8 < read_audio(saved).seconds < 1.6

    call = second.call()
    call.recognize(f"{VOICE}\nann", {})
    call.play(Sender().pcm(said("savings", 2)).pcm(quiet(1700)))
    assert call.heard() == "nest-egg"
    assert "nest-egg" not in caplog.text


def test_a_drain_lets_an_enrollment_end(serve, monkeypatch, tmp_path):
    monkeypatch.setattr("hearline.gateway.calls.context.interpret", interpret)
    rig = serve(shipped_recognizer(), enrollment={"store": tmp_path / "a.db"}, limits={"drain_seconds": 300})
    enrolling = rig.call()
    one_take = START | {"Num-Min-Consistent-Pronunciations": "1"}
    assert enrolling.ask("START-PHRASE-ENROLLMENT", one_take).status == 200
    draining = rig.start(rig.gateway.drain())
    eventually(lambda: rig.dial().request("OPTIONS").status == 503)

    enrolling.recognize("", {"Enroll-Utterance": "true"})
    enrolling.play(Sender().pcm(said("savings")).pcm(quiet(700)))
    enrolling.completion()
    assert enrolling.ask("END-PHRASE-ENROLLMENT").status == 200
    assert enrolling.request("BYE").status == 200
    draining.result(30)
    assert [phrase.name for phrase in PhraseStore(tmp_path / "a.db").phrases("ann")] == ["nest-egg"]


def test_enrollment_can_be_turned_off(serve, tmp_path):
    call = serve(enrollment={"enabled": False, "store": tmp_path / "a.db"}).call()
    assert call.ask("START-PHRASE-ENROLLMENT", START).status == 401
    call.send_recognize("personal:ann")
    assert call.next().headers.get("Completion-Cause") == "004 grammar-load-failure"
    assert not any(tmp_path.iterdir())
