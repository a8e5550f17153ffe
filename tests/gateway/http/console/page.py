"""What a user does on the console's pages."""

import re

import numpy as np
from playwright.sync_api import expect

HOSTILE = "<img/src=x/onerror=alert(1)>"
TOKEN = "s3cret?>~/,"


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


def choose(page, button, file):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(file)


def unlock(page, token=TOKEN):
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")


def poll(page):
    """Has the page ask the server now, and waits until it has shown the answer."""
    page.evaluate("import('./console/server.js').then((module) => module.poll())")


def overlapping_words(page):
    """The labels of the waveform that touch another, or are cut off."""
    script = """() => {
        const track = document.querySelector(".track").getBoundingClientRect();
        const words = [...document.querySelectorAll(".word")].map((w) => [w, w.getBoundingClientRect()]);
        const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const isCut = (box) => box.left < track.left || box.right > track.right;
        return words
            .filter(([word, box]) => isCut(box) || words.some(([w, b]) => w !== word && meet(box, b)))
            .map(([word]) => word.textContent);
    }"""
    return page.evaluate(script)
