"""The tuning page in Chromium: the whole loop on real calls, and each view on seeded records."""

import asyncio
import re
import zipfile

import pytest
from playwright.sync_api import expect

from hearline.gateway.records.query import Query
from hearline.gateway.records.record import Label
from hearline.gateway.records.store import RecordStore
from tests.gateway.http.console.page import HOSTILE, TOKEN, fits, press, unlock
from tests.gateway.rig import Rig, eventually
from tests.gateway.rtp.streams import Sender, quiet
from tests.gateway.served import ServerProcess
from tests.gateway.tuning.seeds import BROKEN, FIXED, TRANSFER, entry
from tests.samples import TEXT, sentence, shipped_recognizer

PAGE = "console/tuning.html"
OF_TRANSFER = f"?grammar={TRANSFER.name}"
VIEWS = ("recognitions", "label", "outside", "threshold", "replay", "export")
# What reaches the loudspeaker: each sound's seconds and peak.
WATCH_SOUND = """() => {
    const start = AudioBufferSourceNode.prototype.start;
    AudioBufferSourceNode.prototype.start = function () {
        const peak = this.buffer.getChannelData(0).reduce((most, each) => Math.max(most, each));
        document.body.dataset.sound = JSON.stringify([this.buffer.duration, peak]);
        start.call(this);
    };
}"""


def place_call(server, grammar, tag):
    call = server.call()
    call.ask(
        "DEFINE-GRAMMAR",
        {"Content-Id": "grammar-0", "Content-Type": "application/srgs+xml"},
        grammar.encode(),
    )
    call.recognize("session:grammar-0", {"Logging-Tag": tag})
    call.play(Sender().pcm(quiet(300)).pcm(sentence().pcm).pcm(quiet(2000)))
    return call, call.heard()


def go(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def find(page, text):
    page.get_by_label("Find a call").fill(text)
    page.keyboard.press("Enter")


def expect_changes(page, worse, better, changed, unchanged):
    expect(page.locator(".figures b")).to_have_text(
        [str(each) for each in (worse, better, changed, unchanged)]
    )
    expect(page.get_by_role("button", name="Replay", exact=True)).to_be_visible()


def test_a_failed_call_is_found_heard_labelled_and_mended(visit, tmp_path):
    store = RecordStore(tmp_path / "records.sqlite")
    settings = {"RECORDS__AUDIO": "true", "RECORDS__DIRECTORY": str(tmp_path), "HTTP__TOKEN": TOKEN}
    with ServerProcess(
        tmp_path, "--workers", "2", **{f"HEARLINE_{k}": v for k, v in settings.items()}
    ) as server:
        (call, heard), (other, _) = (place_call(server, BROKEN, tag) for tag in ("first", "second"))
        assert heard != TEXT
        eventually(lambda: len(store.find(Query())) == 2)

        page = visit(server, PAGE)
        unlock(page)
        expect(page.locator(".grammars tbody td").nth(3)).to_have_text("100.0%")
        for text, found in ((other.call_id, other), ("first", call), ("second", other), (call.channel, call)):
            find(page, text)
            expect(page.locator(".facts")).to_contain_text(found.channel)
        expect(page.locator("button.summary")).to_contain_text(["No match"])

        page.evaluate(WATCH_SOUND)
        press(page, "Play")
        expect(page.locator("body")).to_have_attribute("data-sound", re.compile(","))
        seconds, peak = page.evaluate("JSON.parse(document.body.dataset.sound)")
        assert seconds > sentence().seconds - 0.5 and peak > 0.1

        page.get_by_label("What was said").fill(TEXT)
        page.keyboard.press("Enter")
        expect(page.locator(".said")).to_have_text(TEXT)

        go(page, "Edit this grammar")
        editor = page.get_by_label("Grammar text")
        expect(editor).to_have_value(BROKEN)
        expect(page.locator(".lacking")).to_contain_text(TEXT)
        press(page, "Replay")
        expect_changes(page, 0, 0, 0, 2)
        editor.fill(FIXED)
        expect(page.get_by_text("The grammar has changed since this replay.")).to_be_visible()
        press(page, "Replay")
        expect_changes(page, 0, 1, 1, 0)
        expect(page.locator(".differences li").first).to_contain_text('"dollars":500')

        page.reload()
        expect(editor).to_have_value(FIXED)
        expect_changes(page, 0, 1, 1, 0)
        with page.expect_download() as saved:
            press(page, "Download")
        assert place_call(server, saved.value.path().read_text(), "third")[1] == TEXT

        go(page, "Export")
        with page.expect_download() as saved:
            press(page, "Download transfer.zip")
        assert TEXT in zipfile.ZipFile(saved.value.path()).read("transfer/manifest.tsv").decode()


@pytest.fixture
def seeded(browser, tmp_path):
    """Gives a server that has these records."""
    rigs = []

    def start(entries, audio=True, **records):
        rig = Rig(
            asyncio.new_event_loop(),
            shipped_recognizer(),
            records={"directory": tmp_path, "audio": audio, **records},
        )
        rig.store = RecordStore(rig.gateway.settings.records.path)
        rig.ids = rig.store.add(entries)[::-1]
        rigs.append(rig.__enter__())
        return rig

    yield start
    for rig in rigs:
        rig.__exit__()


def test_calls_are_labelled_without_the_mouse(visit, seeded):
    server = seeded([entry(text=f"guess {number}", confidence=0.3) for number in (4, 3, 2, 1)])
    page = visit(server, f"{PAGE}#/label{OF_TRANSFER}")
    field = page.get_by_label("What was said")

    def answer(offered, *keys, typed=""):
        expect(field).to_have_value(offered)
        expect(field).to_be_focused()
        page.keyboard.type(typed)
        for key in keys:
            page.keyboard.press(key)

    answer("guess 1", "ArrowDown")
    answer("guess 2", typed="half a")
    page.reload()
    answer("half a", "End")
    answer("half a", "Enter", typed=" word")
    answer("guess 3", "Shift+Enter")
    answer("guess 4", "Control+Enter")
    expect(page.get_by_text("That was the last.")).to_be_visible()
    labels = [None, Label(kind="said", text="half a word"), Label(kind="out-of-grammar"), Label(kind="noise")]
    assert [server.store.get(each).label for each in server.ids] == labels

    server.store.erase(Query(id=server.ids[-1]))
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").filter(has_text="Not saved")).to_contain_text("erased")


def test_filters_and_pages_are_in_the_address(visit, seeded):
    quiet_ones = [entry(audio=False, reason="too quiet") for _ in range(52)]
    page = visit(seeded([*quiet_ones, entry(audio=False, status="match")]), f"{PAGE}#/recognitions")
    page.get_by_label("Reason").select_option("too quiet")
    expect(page.locator("button.summary").first).to_contain_text("too quiet")
    go(page, "Older")
    expect(page.locator("button.summary")).to_have_count(2)
    page.locator("button.summary").last.click()
    page.reload()
    expect(page.locator("button.summary").last).to_have_attribute("aria-expanded", "true")
    expect(page.get_by_label("Reason")).to_have_value("too quiet")
    page.get_by_label("Before").fill("2020-01-01T00:00")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No recognition passes these filters.")).to_be_visible()


def test_a_threshold_is_chosen_and_given_to_paste(visit, seeded):
    right = "transfer one dollars from savings to mortgage"
    doubted = [entry(said, text=right, confidence=sure) for said, sure in ((right, 0.42), ("agent", 0.32))]
    server = seeded([*doubted, entry(right, text=right, confidence=0.9, status="match")])
    page = visit(server, f"{PAGE}#/threshold{OF_TRANSFER}")
    expect(page.get_by_text("Confidence-Threshold: 0.4", exact=True)).to_be_visible()
    page.get_by_label("Threshold", exact=True).fill("0.3")
    page.reload()
    expect(page.get_by_text("ct=0.3", exact=True)).to_be_visible()
    expect(page.locator(".figures b")).to_have_text(["0.0%", "0.0%", "100.0%"])


def test_an_edit_outlives_its_fault_a_revert_its_tab_and_its_audio(visit, seeded):
    server, faulty = seeded([entry(TEXT)]), FIXED.replace('"#amount"', '"#sum"')
    page = visit(server, f"{PAGE}#/replay{OF_TRANSFER}")
    page.get_by_label("Grammar text").fill(faulty)
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("button", name="Go to line 17")).to_be_visible()
    press(page, "Revert")
    expect(page.get_by_label("Grammar text")).to_have_value(BROKEN)
    page.reload()
    press(page, "Undo the revert")
    page.close()
    server.store.erase(Query(id=server.ids[0]))
    page = visit(server, f"{PAGE}#/replay{OF_TRANSFER}")
    expect(page.get_by_label("Grammar text")).to_have_value(faulty)


@pytest.mark.parametrize(
    ("records", "advice"),
    [
        ({"audio": False}, "HEARLINE_RECORDS__AUDIO=true"),
        ({"grammars": "menu*"}, f"Add {TRANSFER.name} to records.grammars"),
        ({"enabled": False}, "records.enabled = true"),
    ],
)
def test_each_view_names_the_setting_that_would_keep_audio(visit, seeded, records, advice):
    page = visit(seeded([entry(audio=False)], **records), PAGE)
    for view in VIEWS:
        show(page, f"#/{view}{OF_TRANSFER}")
        expect(page.locator("#view")).to_contain_text(advice)


def show(page, place):
    script = """place => new Promise((resolve) => {
        addEventListener("hashchange", resolve, { once: true });
        location.hash = place;
    })"""
    page.evaluate(script, place)
    expect(page.locator("#view")).not_to_have_attribute("aria-busy", "true")


def test_callers_text_stays_text_and_every_view_fits_a_phone(visit, seeded):
    long = HOSTILE * 4
    grammar, said = (
        TRANSFER.model_copy(update={"name": long}),
        "transfer one dollars from savings to mortgage",
    )
    fields = {"grammars": (grammar,), "tag": long, "call_id": long, "text": long, "confidence": 0.3}
    page = visit(seeded([entry(label, **fields) for label in (long, said, None)]), PAGE)
    page.set_viewport_size({"width": 390, "height": 800})
    for place in ("#/grammars", *(f"#/{view}?grammar={long}" for view in VIEWS)):
        show(page, place)
        expect(page.locator("main")).to_contain_text(long)
        expect(page.locator("#view .card").first).to_be_visible()
        assert fits(page), place
        assert not page.locator("main img, .problem:not(:empty)").count(), place
