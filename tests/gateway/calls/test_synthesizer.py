"""The methods of the synthesizer, over sockets, judged by the audio that arrives."""

import gc
import time
import weakref

import pytest

from hearline.codecs.files import wav_bytes
from hearline.mrcp.speechsynth.channel import MAX_QUEUE
from tests.gateway.calls.prompted import LONG, PLAIN, Prompted, cause, letters, level, ssml, with_voice
from tests.gateway.rig import control_line, eventually
from tests.gateway.served import metrics

LEAD = 0.04
LIST = {"Content-Type": "text/uri-list"}
LEXICON = (
    b'<lexicon version="1.0" xmlns="http://www.w3.org/2005/01/pronunciation-lexicon" alphabet="ipa" '
    b'xml:lang="en-US"><lexeme><grapheme>Alpha</grapheme><alias>Zulu</alias></lexeme></lexicon>'
)


@pytest.fixture
def call(serve, tmp_path):
    return Prompted(with_voice(serve(fetch={"file_roots": [tmp_path]}))).open()


def listed(response):
    assert response.status == 200
    return response.headers.get("Active-Request-Id-List")


def mark(message):
    stamp, _, name = message.headers.get("Speech-Marker").removeprefix("timestamp=").partition(";")
    return int(stamp) / 2**32 - 2_208_988_800, name


def multipart(*parts):
    body = "".join(f"--b\r\n{head}\r\n\r\n{content}\r\n" for head, content in parts) + "--b--"
    return body, {"Content-Type": "multipart/mixed; boundary=b"}


def test_text_is_sent_whole_in_real_time_and_nothing_follows(call):
    began = time.monotonic()
    call.speak("Alpha bravo charlie. Delta echo.")
    assert cause(call.done()) == "000 normal"
    seconds, packets = time.monotonic() - began, call.packets(0.1)
    assert letters(packets) == "".join(each * 5 for each in "abcde")
    assert seconds >= (len(packets) - 2) * 0.02 - LEAD
    assert packets[0].marker and not any(packets[-1].payload)
    assert [each.sequence - packets[0].sequence for each in packets] == list(range(len(packets)))


def test_each_speak_is_counted_by_its_cause(call):
    call.says("Alpha")
    assert metrics(call.rig)["hearline_requests_total normal SPEAK"] == 1


def test_basicsynth_is_the_same(rig):
    call = Prompted(with_voice(rig))
    assert call.open(control_line("basicsynth"), call.line()).says("Alpha") == "a"


def test_an_empty_prompt_completes(call):
    assert call.says(" ") == ""


def test_a_long_text_is_made_only_a_little_ahead(call):
    call.speak(LONG)
    for _ in range(10):
        call.packet()
    assert 2 <= len(call.rig.voice.sentences) <= 6


def test_a_long_break_keeps_its_length(call):
    call.speak(ssml('Alpha<break time="600s"/>bravo'), {"Jump-Size": "+597 Second"})
    sent = [call.packet()]
    while not letters(sent[-1:]):
        sent.append(call.packet())
    assert (len(sent) - 1, letters(sent)) == (155, "b")


def test_marks_are_told_as_they_are_played(call):
    started = mark(call.speak(ssml('Alpha bravo charlie delta <mark name="half way"/> echo')))
    event = call.next()
    early = call.words()
    assert (event.name, event.state, mark(event)[1]) == ("SPEECH-MARKER", "IN-PROGRESS", "half way")
    assert early.startswith("abcd") and mark(event)[0] - started[0] >= 0.37 - LEAD
    assert abs(started[0] - time.time()) < 60
    assert mark(call.done())[1] == "half way"


def test_the_queue_is_played_in_order_and_each_start_is_told(call):
    call.speak("Alpha alpha alpha")
    call.speak("Bravo", state="PENDING")
    assert call.done().request_id == 1
    start = call.next()
    assert (start.name, start.request_id, mark(start)[1]) == ("SPEECH-MARKER", 2, "")
    assert (call.done().request_id, call.words()) == (2, "aaab")


def test_a_full_queue_refuses_and_keeps_what_it_has(call):
    call.speak(LONG)
    for _ in range(MAX_QUEUE - 1):
        call.speak("Bravo", state="PENDING")
    refusal = call.ask("SPEAK", PLAIN, b"Charlie")
    assert (refusal.status, cause(refusal)) == (407, "004 error")
    assert listed(call.ask("STOP")).count(",") == MAX_QUEUE - 1


def test_stop_takes_only_the_requests_that_it_names(call):
    call.speak(LONG)
    call.speak("Bravo", state="PENDING")
    call.speak("Charlie", state="PENDING")
    assert listed(call.ask("STOP", {"Active-Request-Id-List": "1, 2, 9"})) == "1,2"
    assert (call.done().request_id, call.words().lstrip("x")) == (3, "c")
    assert listed(call.ask("STOP")) == ""


def test_a_pause_loses_nothing(call):
    assert [call.ask(method).status for method in ("PAUSE", "RESUME", "CONTROL")] == [402] * 3
    call.speak("Alpha bravo charlie delta echo foxtrot golf hotel")
    sent = [call.packet()]
    assert listed(call.ask("PAUSE")) == listed(call.ask("PAUSE")) == "4"
    sent += call.packets()
    assert call.packets(0.3) == []
    assert listed(call.ask("RESUME")) == "4"
    call.done()
    later = call.packets()
    assert (letters(sent + later), later[0].marker) == ("".join(each * 5 for each in "abcdefgh"), True)


def test_the_request_behind_a_paused_one_starts_paused(call):
    call.speak(LONG)
    call.speak("Bravo", state="PENDING")
    call.ask("PAUSE")
    call.ask("STOP", {"Active-Request-Id-List": "1"})
    assert call.next().name == "SPEECH-MARKER"
    assert "b" not in letters(call.packets(0.3))
    call.ask("RESUME")
    assert (call.done().request_id, call.words()) == (2, "b")


def test_barge_in_ends_the_queue_only_behind_a_prompt_that_allows_it(call):
    call.speak(LONG, {"Kill-On-Barge-In": "false"})
    assert listed(call.ask("BARGE-IN-OCCURRED")) == ""
    call.ask("STOP")
    call.speak(LONG)
    call.speak(LONG, {"Kill-On-Barge-In": "false"}, "PENDING")
    assert listed(call.ask("BARGE-IN-OCCURRED")) == "4,5"
    call.packets()
    assert (call.packets(0.1), call.says("Alpha")) == ([], "a")


def test_control_jumps_and_restyles(call):
    call.speak(ssml(f'<s>Alpha</s>{LONG}<mark name="end"/>Zulu'))
    call.packet()
    back = call.ask("CONTROL", {"Jump-Size": "-900 Second"})
    assert (listed(back), back.headers.get("Speak-Restart")) == ("1", "true")
    assert call.ask("CONTROL", {"Jump-Size": "+1 Furlong"}).status == 409
    assert call.ask("CONTROL", {"Jump-Size": "nowhere Tag"}).status == 404
    assert listed(call.ask("CONTROL", {"Jump-Size": "end Tag", "Prosody-Rate": "fast"})) == "1"
    assert (mark(call.done())[1], call.words()[-1]) == ("end", "z")
    assert call.rig.voice.sentences[-1].style.rate > 1


def test_a_control_that_comes_before_the_body_is_read_waits_for_it(call):
    both = call.encode("SPEAK", PLAIN, LONG.encode()) + call.encode("CONTROL", {"Jump-Size": "+999 Sentence"})
    call.control.socket.sendall(both)
    assert (call.next().state, listed(call.next()), cause(call.done())) == ("IN-PROGRESS", "1", "000 normal")


def test_a_speak_may_start_late_and_end_early(call):
    text = "Alpha bravo charlie. Delta echo."
    assert call.says(text, {"Jump-Size": "+1 Word", "Speak-Length": "3 Word"}) == "bcd"
    assert call.ask("SPEAK", PLAIN | {"Speak-Length": "2 Line"}, b"Alpha").status == 409


def test_a_request_overrides_the_session(call):
    assert call.ask("SET-PARAMS", {"Voice-Gender": "male", "Prosody-Volume": "soft"}).status == 200
    assert call.ask("SET-PARAMS", {"Prosody-Rate": "brisk"}).status == 404
    assert call.ask("SET-PARAMS", {"Confidence-Threshold": "0.5"}).status == 403
    call.says("Alpha", {"Voice-gender": "female", "Voice-Category": "adult", "Speech-Language": "en-GB"})
    style = call.rig.voice.sentences[-1].style
    assert (style.gender, style.volume, style.language) == ("female", 0.5, "en-GB")
    values = call.ask("GET-PARAMS").headers
    assert (values.get("Voice-Gender"), values.get("Kill-On-Barge-In")) == ("male", "true")
    assert call.ask("RECOGNIZE").status == 401


def test_lists_and_parts_are_played_in_order(call, tmp_path):
    (tmp_path / "a.ssml").write_text(ssml('Alpha <audio src="b.wav"/>'))
    (tmp_path / "b.wav").write_bytes(wav_bytes(level("b")))
    (tmp_path / "c.txt").write_text("Charlie")
    body = multipart(
        (
            f"Content-Type: text/uri-list\r\nContent-Base: {tmp_path.as_uri()}/",
            "a.ssml\r\n# no\r\nc.txt\r\nb.wav",
        ),
        (
            "Content-Type: audio/L16\r\nContent-Id: <e@x>",
            level("e").astype(">i2").tobytes().decode("latin-1"),
        ),
        ("Content-Type: text/plain", "Delta"),
        ("Content-Type: application/synthesis+ssml", ssml('<audio src="cid:e@x"/>')),
    )
    assert call.says(*body) == "abcbde"


def test_a_file_that_is_refused_gives_way_to_its_fallback_or_fails_where_it_stands(call, tmp_path):
    outside = (tmp_path.parent / "outside.wav").as_uri()
    assert call.says(ssml(f'<audio src="{outside}">Alpha</audio> bravo')) == "ab"
    call.speak(ssml(f'Alpha <audio src="{outside}"/> bravo'))
    done = call.done()
    assert (cause(done), done.headers.get("Failed-URI"), call.words()) == ("003 uri-failure", outside, "a")
    assert "outside the folders" in done.headers.get("Failed-URI-Cause")


@pytest.mark.parametrize(
    ("text", "headers", "expected"),
    [
        ("<speak>Secret <s></speak>", {}, "002 parse-failure"),
        ("Secret", {"Content-Type": "multipart/mixed; boundary=b"}, "002 parse-failure"),
        ("Secret: 1234", LIST, "002 parse-failure"),
        ("ftp://host.test/a", LIST, "003 uri-failure"),
        ("Secret", {"Jump-Size": "nowhere Tag"}, "004 error"),
        ("Secret", {"Speech-Language": "fr-FR"}, "005 language-unsupported"),
        ("Secret", {"Lexicon-Search-Order": "<session:none>"}, "006 lexicon-load-failure"),
    ],
)
def test_a_failure_has_its_cause_and_cancels_the_queue(call, caplog, text, headers, expected):
    both = call.encode("SPEAK", PLAIN | headers, text.encode()) + call.encode("SPEAK", PLAIN, b"Secret")
    call.control.socket.sendall(both)
    assert [call.next().state, call.next().state] == ["IN-PROGRESS", "PENDING"]
    failed = call.done()
    assert (cause(failed), cause(call.done())) == (expected, "007 cancelled")
    assert call.says("Secret") == "s"
    assert failed.headers.get("Completion-Reason") and expected in caplog.text
    assert "secret" not in caplog.text.lower() + failed.headers.get("Completion-Reason").lower()


def test_a_lexicon_holds_until_it_is_unloaded(call):
    named = {"Content-Type": "application/pls+xml", "Content-Id": "<names>"}
    assert call.ask("DEFINE-LEXICON", named, LEXICON).status == 200
    for headers, body in ((named, b"<lexicon"), (PLAIN, LEXICON), (LIST, b"ftp://host.test/a")):
        refusal = call.ask("DEFINE-LEXICON", headers, body)
        assert (refusal.status, cause(refusal)) == (407, "006 lexicon-load-failure")
    assert call.says("Alpha") == call.says("Alpha", {"Lexicon-Search-Order": "<session:names>"}) == "z"
    assert call.ask("DEFINE-LEXICON", {"Content-Id": "names", "Load-Lexicon": "false"}).status == 200
    assert call.says("Alpha") == "a"
    call.speak(LONG)
    assert call.ask("DEFINE-LEXICON", named, LEXICON).status == 402


@pytest.mark.parametrize("is_waiting", [False, True])
def test_a_session_that_ends_abruptly_leaves_nothing(call, is_waiting):
    rig, context = call.rig, call.rig.gateway._context
    rig.voice.holds = is_waiting
    gc.disable()
    try:
        call.speak(LONG)
        call.speak(LONG, state="PENDING")
        eventually(lambda: rig.voice.held) if is_waiting else call.packet()
        [runner] = map(weakref.ref, context.scheduler.busy)
        call.control.socket.close()
        assert call.request("BYE").status == 200
        eventually(lambda: rig.is_empty() and runner() is None)
    finally:
        gc.enable()
    assert not (context.scheduler.senders or context.scheduler.busy)
    assert all(future.cancelled() for future in rig.voice.held)
