"""The list of calls, and the state of the server."""

import re
import threading
import time
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.gateway.http.console.page import (
    HOSTILE,
    fits,
    poll,
)
from tests.gateway.rig import control_line
from tests.gateway.rtp.streams import Sender
from tests.gateway.rtp.test_redundancy import RED, wrapped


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
    expect(row).to_contain_text(re.compile(r"000 success.*Live.*PCMU.*0\.0%.*\d ms"))
    assert ("yes" in row.text_content()) == allowed
    expect(page.locator("#calls li", has_text=HOSTILE)).to_contain_text("No RTP arrived at")
    assert page.locator("main img").count() == 0
    expect(row.locator(".channel")).to_have_text(heard.channel)
    started = datetime.fromisoformat(row.locator("time").get_attribute("datetime"))
    assert abs(started.timestamp() - time.time()) < 600
    expect(row.locator("time")).to_have_text(f"{started + timedelta(hours=5.5):%Y-%m-%d %H:%M:%S}")
    row.locator("summary > *").first.select_text()
    assert page.evaluate("getSelection().toString()").split() == [heard.call_id, heard.channel]

    row.locator("summary").press("Enter")
    records = row.get_by_role("link")
    expect(records).to_have_attribute("href", f"console/tuning.html#/recognitions?q={heard.call_id}")
    records.focus()
    records.evaluate("(link) => link.addEventListener('blur', () => (window.blurred = true))")
    newer = rig.call()
    newer.request("BYE")
    deaf.request("BYE")  # The row now moves to the top, and with its own end down again.
    poll(page)
    rig.call()
    heard.request("BYE")
    expect(row.get_by_text("Ended: the peer hung up")).to_be_visible()
    expect(records).to_be_focused()
    assert not page.evaluate("window.blurred")
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits(page)
    cause = row.locator("td", has_text="000 success").bounding_box()
    assert cause["x"] + cause["width"] <= 320


def test_what_went_wrong_or_right_in_a_call_is_shown(visit, server):
    lossy = server.dial()
    lossy.offer(
        control_line(), lossy.audio_line(f"{RED} 0", extra=f"a=rtpmap:{RED} red/8000\na=fmtp:{RED} 0/0\n")
    )
    sent = wrapped(Sender().audio(41).sent, 1)[:40]
    lossy.play([each for at, each in enumerate(sent) if at % 10 != 5])
    failed = server.call()
    grammar = b"#ABNF 1.0;\nroot $r;\n$r = secret {throw new Error(meta.current().text);};"
    headers = {"Content-Type": "application/srgs", "Content-Id": "menu", "Interpret-Text": "secret"}
    failed.ask("INTERPRET", headers, grammar)
    understood = server.call()
    understood.ask("INTERPRET", headers, b"#ABNF 1.0;\nroot $r;\n$r = secret;")
    understood.next()
    understood.recognize()
    understood.request("BYE")

    page = visit(server)
    lossy_row, failed_row, understood_row = (
        page.locator("#calls li", has_text=call.call_id) for call in (lossy, failed, understood)
    )
    expect(lossy_row.locator("[data-title=Loss]")).to_have_text("10.0%")
    expect(lossy_row).to_contain_text("4 lost, 4 of them recovered")
    expect(failed_row.locator("summary")).to_contain_text("line 3: the grammar's semantic tags failed")
    assert "secret" not in failed_row.text_content()
    expect(understood_row.locator("[data-title=Cause]").last).to_contain_text("stopped")
    expect(understood_row.locator("summary .badge.good")).to_have_text("000 success")


def test_the_state_of_the_server_is_told_truly(visit, serve):
    rig = serve(limits={"calls": 2})
    rig.call()
    page = visit(rig)
    state, length = page.locator(".server"), page.locator("[data-title=Length]").last
    expect(state).to_have_text("Connected")
    expect(length).to_have_text("Live")
    rig.call()
    poll(page)
    expect(state).to_have_text("Taking no calls" + "the limit of 2 calls is reached")

    async def hang():
        released.wait()

    released = threading.Event()
    rig.start(hang())
    try:
        expect(state).to_contain_text("Not answering")
        expect(length).to_have_text("Was live")
        expect(page.locator("#calls-notice")).to_contain_text("These calls are as of")
    finally:
        released.set()
    expect(length).to_have_text("Live")  # Polling has gone on by itself.

    draining = rig.start(rig.gateway.drain())
    expect(state).to_contain_text("the server is stopping")
    draining.cancel()
    page.context.set_offline(True)
    poll(page)
    expect(state).to_have_text("Not connected")
    expect(length).to_have_text("Was live")
    page.context.set_offline(False)

    page.route("**/v1/calls", lambda route: route.fulfill(status=401))
    poll(page)
    expect(state).to_have_text("Locked")
    page.unroute("**/v1/calls")  # as when the server starts again without a token
    expect(page.get_by_label("Token", exact=True)).to_be_hidden()
    expect(length).to_have_text("Live")
