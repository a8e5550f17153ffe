"""Speaking to the console, and the token that its WebSocket needs."""

from playwright.sync_api import expect

from tests.gateway.http.console.page import (
    TOKEN,
    outcome,
    parse,
    poll,
    press,
    put_in_microphone,
    unlock,
    write_grammar,
)
from tests.samples import TEXT, sentence, shipped_recognizer


def test_the_token_is_asked_for_and_opens_the_microphone(visit, serve):
    page = visit(serve(shipped_recognizer(), http={"token": TOKEN}, fetch={"allowed_hosts": ()}))
    urls, events = [], []
    page.on("request", lambda request: urls.append(request.url))
    page.on("websocket", lambda socket: urls.append(socket.url) or socket.on("framereceived", events.append))
    field = page.get_by_label("Token", exact=True)
    expect(field).to_be_focused()
    expect(page.locator("#calls-notice")).to_have_text("The list needs the token.")
    assert parse(page, "yes") == "Error. Give the server's token first, at the top of the page."
    poll(page)
    expect(page.get_by_label("Sentence")).to_be_focused()
    for token, problem in [("wrong", "That is not this server's token."), (TOKEN, "")]:
        unlock(page, token)
        expect(page.locator("#token-error")).to_have_text(problem)
    expect(field).to_be_hidden()
    expect(page.get_by_label("Sentence")).to_be_focused()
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
