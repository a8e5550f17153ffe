"""The result card: what it shows of an input, and that it stays true."""

import os
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from hearline.codecs.files import wav_bytes
from tests.gateway.http.console.page import (
    HOSTILE,
    choose,
    drop,
    fits,
    outcome,
    overlapping_words,
    parse,
    press,
    write_grammar,
)
from tests.samples import BITSTREAM, TEXT, WAV, sentence


def test_the_sample_shows_words_meaning_and_confidence(page):
    page.get_by_label("Confidence threshold").fill("0.1")
    with page.expect_response("**/v1/recognize") as answered:
        press(page, "Use the sample")
    assert outcome(page) == f"Match. {TEXT}"
    body = answered.value.json()
    expect(page.locator(".word")).to_have_text(TEXT.split())
    expect(page.locator(".meaning")).to_contain_text('"dollars": 500')
    expect(page.locator("#findings")).to_contain_text("Answered by the first pass.")
    expect(page.locator(".confidence")).to_have_text(re.compile(r"^[01]\.\d\d$"))
    expect(page.locator(".alternatives li > :first-child")).to_have_text(
        [a["text"] for a in body["alternatives"]]
    )
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits(page)
    write_grammar(page, "$r = $GARBAGE (checking | chucking | choking) $GARBAGE;")
    press(page, "Run again")
    assert outcome(page) == "Match. checking"
    expect(page.locator(".alternatives li").first).to_contain_text(re.compile("chucking|choking"))


def test_files_dropped_or_chosen(page):
    page.get_by_label("Confidence threshold").fill("0.1")
    drop(page, "call.g729", BITSTREAM.read_bytes())
    assert outcome(page) == f"Match. {TEXT}"
    expect(page.get_by_role("img", name="4.3 seconds, with 9 words")).to_be_visible()
    choose(page, "Choose a file", {"name": f"{HOSTILE}.wav", "mimeType": "audio/wav", "buffer": b"not audio"})
    expect(page.locator("#advice")).to_contain_text(
        "onerror=alert(1)>.wav': it is not in a known audio format"
    )
    drop(page, "menu.gram", b"#ABNF 1.0; root $r; $r = sales;")
    expect(page.get_by_label("Your own")).to_be_checked()
    assert parse(page, "sales") == "Match. sales"


def test_a_result_names_its_input_and_says_when_it_is_out_of_date(page):
    status, threshold = page.locator("#status"), page.get_by_label("Confidence threshold")
    press(page, "Use the sample")
    outcome(page)
    origin = "The sample recording, against the sample grammar, with a threshold of 0.50."
    expect(page.locator("#origin")).to_have_text(origin)
    press(page, "Play")
    expect(page.locator("#play")).to_have_text("Stop playing")
    expect(page.locator("#play")).to_have_text("Play")
    threshold.fill("0.9")
    expect(status).to_have_text("Out of date")
    expect(page.locator("#outdated")).to_have_text("The threshold has changed since.")
    threshold.fill("0.5")
    expect(status).to_have_text("Match")
    page.get_by_label("Grammar text").press("Enter")
    expect(page.locator("#outdated")).to_have_text("The grammar has changed since.")

    page.get_by_label("digits", exact=True).check()
    assert parse(page, "one") == "Match. one"
    expect(page.locator("#origin")).to_have_text("The text “one”, against builtin:grammar/digits.")
    threshold.fill("0.9")  # A text has no threshold.
    assert status.text_content() == "Match"
    page.get_by_label("Length").fill("4")
    expect(status).to_have_text("Out of date")
    expect(status).not_to_have_class(re.compile("good"))


def test_the_waveform_zooms_to_the_speech_and_no_word_covers_another(page):
    with page.expect_response("**/v1/recognize") as answered:
        choose(
            page,
            "Choose a file",
            {"name": "long.wav", "mimeType": "audio/wav", "buffer": wav_bytes(np.pad(sentence().pcm, 48000))},
        )
    assert outcome(page) == f"Match. {TEXT}"
    words = answered.value.json()["words"]
    track, last = page.locator(".track").bounding_box(), page.locator(".region").last.bounding_box()
    start, end = words[0]["start"] - 0.2, words[-1]["end"] + 0.2
    drawn = start + (last["x"] - track["x"]) / track["width"] * (end - start)
    assert drawn == pytest.approx(words[-1]["start"], abs=0.02)
    expect(page.locator(".duration")).to_contain_text("s of 16.3 s")
    assert overlapping_words(page) == []

    crowded = [
        {"word": "cappuccino"[: 1 + at % 10], "start": at / 50, "end": (at + 1) / 50} for at in range(30)
    ]
    page.set_viewport_size({"width": 390, "height": 800})
    page.evaluate(
        "words => import('./console/waveform.js').then(m => m.drawWaveform({seconds: 9, peaks: [1]}, words))",
        [*crowded, {"word": "please", "start": 8.9, "end": 9}],
    )
    assert (page.locator(".word").count(), overlapping_words(page)) == (31, [])
    assert fits(page)


def test_faults_of_the_input_are_told_in_the_consoles_words(page, tmp_path):
    advice, path = page.locator("#advice"), tmp_path / "take.wav"
    path.write_bytes(WAV.read_bytes())
    choose(page, "Choose a file", path)
    assert outcome(page) == f"Match. {TEXT}"
    path.write_bytes(WAV.read_bytes()[:-2])
    os.utime(path, (0, 1000))
    press(page, "Run again")
    expect(advice).to_contain_text("take.wav has changed or moved since it was chosen")
    drop(page, "none.wav", b"")
    expect(advice).to_have_text("none.wav is empty.")
    page.get_by_label("Grammar text").fill("")
    assert parse(page, "yes") == "Error. There is no grammar. Write one, or choose another."
    page.get_by_label("digits", exact=True).check()
    page.get_by_label("Grammar URI").fill("digits")
    assert "This is not a URI" in parse(page, "one")


def test_hostile_text_in_a_grammar_or_result_stays_text(page):
    write_grammar(page, f'$r = "{HOSTILE}" {{out = {{"{HOSTILE}": 1}};}} | "<b>" {{throw "{HOSTILE}";}};')
    assert parse(page, HOSTILE) == f"Match. {HOSTILE}"
    expect(page.locator(".meaning")).to_contain_text(HOSTILE)
    assert page.locator("main img").count() == 0
    parse(page, "<b>")
    expect(page.locator(".editor-box .problem")).to_contain_text(HOSTILE)
    assert page.locator("main img").count() == 0
