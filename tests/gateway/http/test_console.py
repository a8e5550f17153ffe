"""The console in headless Chromium, against a real server."""

import asyncio
import re

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from hearline.grammar.builtins import TYPES
from tests.gateway.rig import Rig, control_line
from tests.reference import program
from tests.samples import BITSTREAM, GRAMMAR, TEXT, sentence, shipped_recognizer

PATIENCE_MS = 120_000  # only a failing test waits this long
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--use-fake-ui-for-media-stream",
    "--use-fake-device-for-media-stream",
]
HOSTILE = "<img/src=x/onerror=alert(1)>"
TOKEN = "s3cret?>~/,"


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS, timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def server(browser):
    with Rig(asyncio.new_event_loop(), shipped_recognizer(), fetch={"allowed_hosts": ()}) as rig:
        yield rig


@pytest.fixture
def visit(browser):
    """A test fails if a script throws, the policy is broken, or another site is asked for anything."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(PATIENCE_MS)

    def open_page(rig):
        page, home = context.new_page(), f"http://127.0.0.1:{rig.gateway.http_port}/"
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "console", lambda line: re.search("Security Policy|Trusted", line.text) and faults.append(line)
        )
        page.on("request", lambda request: request.url.startswith(home) or faults.append(request))
        page.goto(home)
        expect(page.get_by_label("Grammar text")).to_have_value(GRAMMAR.read_text())
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def page(visit, server):
    return visit(server)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def outcome(page):
    expect(page.locator("#status")).to_have_text(re.compile("Match|No match|No input|Error"))
    return page.locator("#announcement").text_content()


def parse(page, text):
    page.get_by_label("Sentence").fill(text)
    page.keyboard.press("Enter")
    return outcome(page)


def write_grammar(page, rule):
    page.get_by_label("Your own").check()
    page.get_by_label("Grammar text").fill("#ABNF 1.0 UTF-8;\nroot $r;\n" + "// a comment\n" * 60 + rule)


def drop(page, name, data):
    script = """([name, bytes]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }"""
    page.evaluate(script, [name, list(data)])


def put_in_microphone(page, pcm):
    """Chromium's fake device has a clock of its own, and drops audio when the machine is busy.

    So the page still opens it, but gets these samples from within its audio graph, which loses none.
    """
    script = """samples => {
        AudioContext.prototype.createMediaStreamSource = function () {
            const buffer = new AudioBuffer({ length: samples.length, sampleRate: 8000 });
            buffer.copyToChannel(Float32Array.from(samples, (sample) => sample / 32768), 0);
            const source = new AudioBufferSourceNode(this, { buffer });
            source.start();
            return source;
        };
    }"""
    page.evaluate(script, np.pad(pcm, (8000, 40000)).tolist())


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")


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
    track, last = page.locator(".track").bounding_box(), page.locator(".word").last.bounding_box()
    start = (last["x"] - track["x"]) / track["width"] * body["audio"]["seconds"]
    assert start == pytest.approx(body["words"][-1]["start"], abs=0.02)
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
    with page.expect_file_chooser() as chooser:
        press(page, "Choose a file")
    chooser.value.set_files({"name": f"{HOSTILE}.wav", "mimeType": "audio/wav", "buffer": b"not audio"})
    expect(page.locator("#advice")).to_contain_text(
        "onerror=alert(1)>.wav': it is not in a known audio format"
    )
    drop(page, "menu.gram", b"#ABNF 1.0; root $r; $r = sales;")
    expect(page.get_by_label("Your own")).to_be_checked()
    assert parse(page, "sales") == "Match. sales"


def test_every_builtin_is_offered_with_a_sentence_that_it_takes(page):
    names = page.locator("#choices label").all_text_contents()
    assert sorted(names) == sorted(["Sample", "Your own", "transcribe", *TYPES])
    for name in set(names) - {"Your own"}:
        page.get_by_label(name, exact=True).check()
        example = re.search("“(.*)”", page.locator("#hint").text_content())[1]
        assert parse(page, example) == f"Match. {example}"
    page.get_by_label("Your own").check()
    assert parse(page, "a large tea please").startswith("Match")
    assert parse(page, "a pizza").startswith("No match")


def test_grammar_errors_point_at_their_line(page):
    write_grammar(page, "$r = $absent;\n// the end")
    assert "Line 63" in parse(page, "yes")
    expect(page.get_by_label("Grammar text")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#bad-line")).to_be_in_viewport()
    page.get_by_role("button", name="Go to line 63").press("Enter")
    assert page.evaluate("getSelection().toString()") == "$r = $absent;"
    page.keyboard.type("$r = yes {out = absent.x;};")
    expect(page.locator("#bad-line")).to_be_hidden()
    assert "Line 63: a tag failed" in parse(page, "yes")
    page.get_by_label("digits").check()
    page.get_by_label("Grammar URI").fill("builtin:grammar/digits?length=x")
    parse(page, "one")
    expect(page.locator("#grammar-error")).to_contain_text("length")


def test_hostile_text_in_a_grammar_or_result_stays_text(page):
    write_grammar(page, f'$r = "{HOSTILE}" {{out = {{"{HOSTILE}": 1}};}} | "<b>" {{throw "{HOSTILE}";}};')
    assert parse(page, HOSTILE) == f"Match. {HOSTILE}"
    expect(page.locator(".meaning")).to_contain_text(HOSTILE)
    assert page.locator("main img").count() == 0
    parse(page, "<b>")
    expect(page.locator("#grammar-error")).to_contain_text(HOSTILE)
    assert page.locator("main img").count() == 0


def test_the_token_is_asked_for_and_opens_the_microphone(visit, serve):
    page = visit(serve(shipped_recognizer(), http={"token": TOKEN}, fetch={"allowed_hosts": ()}))
    urls, events = [], []
    page.on("request", lambda request: urls.append(request.url))
    page.on("websocket", lambda socket: urls.append(socket.url) or socket.on("framereceived", events.append))
    field = page.get_by_label("Token", exact=True)
    expect(field).to_be_focused()
    for token, problem in [("wrong", "the bearer token is wrong"), (TOKEN, "")]:
        field.fill(token)
        field.press("Enter")
        expect(page.locator("#token-error")).to_have_text(problem)
    expect(field).to_be_hidden()
    page.reload()
    expect(page.locator("#server")).to_have_text("Connected")

    page.get_by_label("Confidence threshold").fill("0.1")
    put_in_microphone(page, sentence().pcm)
    press(page, "Speak")
    assert outcome(page) == f"Match. {TEXT}"
    assert any('"partial"' in event for event in events)
    expect(page.locator(".word")).to_have_text(TEXT.split())
    press(page, "Run again")
    assert outcome(page) == f"Match. {TEXT}"
    assert any(url.endswith("/v1/stream") for url in urls)
    assert [url for url in urls if "?" in url or "s3cret" in url] == []


def test_the_sound_of_the_capture_device_is_sent(page):
    """The fake device beeps for as long as it is open."""
    frames = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda frame: frames.append(frame)))
    press(page, "Speak")
    assert not outcome(page).startswith("Error")
    assert any(any(frame) for frame in frames if isinstance(frame, bytes))


def test_speaking_can_be_stopped_and_shows_a_grammar_error(page):
    with page.expect_websocket() as opened:
        page.evaluate("() => [1, 2].forEach(() => document.getElementById('speak').click())")
    assert opened.value.url.endswith("/v1/stream")
    assert not outcome(page).startswith("Error")
    write_grammar(page, "$r = (;")
    press(page, "Speak")
    assert "Line 63" in outcome(page)
    expect(page.locator("#speak")).to_have_text("Speak")


@pytest.mark.parametrize("allowed", [False, True])
def test_calls_are_listed_as_text(visit, serve, allowed):
    rig = serve(http={"show_words": allowed})
    heard, deaf = rig.call(), rig.dial()
    assert heard.hears_speech()
    deaf.call_id, deaf.control = HOSTILE, heard.control
    deaf.offer(control_line(), deaf.audio_line())
    deaf.recognize(headers={"No-Input-Timeout": "50"})
    deaf.completion()
    page = visit(rig)
    row = page.locator("#calls li", has_text=heard.call_id)
    expect(row).to_contain_text(re.compile(r"Live.*PCMU.*decode.*0\.0%.*\d ms.*000 success"))
    assert ("yes" in row.text_content()) == allowed
    expect(page.locator("#calls li", has_text=HOSTILE)).to_contain_text("No RTP arrived at")
    assert page.locator("main img").count() == 0
    row.locator("summary").press("Enter")
    heard.request("BYE")
    expect(row.get_by_text("Ended: the peer hung up")).to_be_visible()
    expect(row.locator("summary")).to_be_focused()
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits(page)


def test_grammar_warnings_are_listed_until_the_next_input(page):
    write_grammar(page, "$r = yes | please $r thanks;")
    assert parse(page, "yes") == "Match. yes"
    expect(page.locator("#warnings")).to_contain_text("line 63: the rule 'r' embeds itself")
    page.get_by_label("Sample").check()
    parse(page, TEXT)
    expect(page.locator("#warnings")).to_be_hidden()
