"""Choosing and editing a grammar, and that no work is lost."""

import re

import pytest
from playwright.sync_api import expect

from hearline.grammar.builtins import TYPES, builtin
from tests.gateway.http.console.page import (
    choose,
    drop,
    parse,
    press,
    write_grammar,
)
from tests.samples import GRAMMAR, TEXT

LATIN_1 = '<?xml version="1.0" encoding="ISO-8859-1"?>\n<grammar root="r"><rule id="r">café</rule></grammar>'


def test_every_builtin_is_offered_with_examples_and_parameters_that_it_takes(page):
    names = page.locator("#choices label").all_text_contents()
    assert sorted(names) == sorted(["Sample", "Your own", "transcribe", *TYPES])
    for name in sorted(set(names) - {"Your own"}):
        page.get_by_label(name, exact=True).check()
        for mode in ("Speech", "DTMF digits") if name in TYPES else [None]:
            if mode:
                page.get_by_label("Takes").select_option(mode)
            example = re.search("“(.*)”", page.locator("#hint").text_content())[1]
            assert parse(page, example).replace(" ", "") == f"Match.{example}".replace(" ", "")
    offered = page.evaluate("import('./console/examples.js').then((module) => module.BUILTINS)")
    values = {"date": "20300101", "ccexpdate": "20300101", "time": "0130", "creditcard": "16", "zipcode": "5"}
    special = {"typesallowed": "visa+amex", "granularityallowed": "5", "maxdecimal": "2"}
    for name, each in offered.items():
        for parameter in each["parameters"]:
            value = special.get(parameter) or values.get(name, "7")
            assert builtin(f"builtin:grammar/{name}?{parameter}={value}").warnings == ()
    page.get_by_label("Your own").check()
    assert parse(page, "a large tea please").startswith("Match")
    assert parse(page, "a pizza").startswith("No match")


def test_a_builtins_fields_and_its_uri_follow_each_other(page):
    uri = page.get_by_label("Grammar URI")
    page.get_by_label("digits", exact=True).check()
    page.get_by_label("Takes").select_option("DTMF digits")
    page.get_by_label("Length").fill("4")
    expect(uri).to_have_value("builtin:dtmf/digits?length=4")
    assert (parse(page, "1234")[:5], parse(page, "123")[:8]) == ("Match", "No match")
    uri.fill("builtin:grammar/digits?minlength=2&swi.x=1")
    assert [page.get_by_label(each).input_value() for each in ("Takes", "Length", "Shortest")] == [
        "grammar",
        "",
        "2",
    ]
    page.get_by_label("Language").select_option("English")
    expect(uri).to_have_value("builtin:grammar/digits?minlength=2;swi.x=1;language=en")
    assert parse(page, "one two") == "Match. one two"
    page.get_by_label("Language").select_option("Spanish")
    assert parse(page, "uno dos") == "Match. uno dos"


def test_work_outlives_a_reload_and_the_tab(page, visit, server):
    page.get_by_label("Grammar text").fill("pasted over the sample")
    page.get_by_label("Your own").check()
    page.get_by_label("Grammar text").fill("my own")
    page.get_by_label("digits", exact=True).check()
    page.get_by_label("Length").fill("4")
    page.get_by_label("Confidence threshold").fill("0.3")
    page.close()

    page = visit(server)
    text = page.get_by_label("Grammar text")
    expect(page.get_by_label("Length")).to_have_value("4")
    expect(page.locator("#threshold-value")).to_have_text("0.30")
    page.get_by_label("Your own").check()
    expect(text).to_have_value("my own")
    page.get_by_label("Sample").check()
    expect(text).to_have_value("pasted over the sample")
    press(page, "Restore the sample")
    expect(text).to_have_value(GRAMMAR.read_text())
    page.reload()
    press(page, "Undo restoring the sample")
    expect(text).to_have_value("pasted over the sample")

    visit(server).get_by_label("Grammar text").fill("from another tab")
    expect(text).to_have_value("from another tab")
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
    text.fill("too much")
    expect(page.locator("#unsaved")).to_contain_text("storage is full or off")


def test_a_file_is_decoded_by_the_server_and_can_be_undone(page):
    text = page.get_by_label("Grammar text")
    page.get_by_label("Your own").check()
    text.fill("my own")
    choose(
        page, "Open a grammar", {"name": "menu", "mimeType": "text/xml", "buffer": LATIN_1.encode("latin-1")}
    )
    expect(text).to_have_value(LATIN_1)
    assert parse(page, "café") == "Match. café"
    drop(page, "cut.grxml", LATIN_1.encode("utf-16-le")[:-1])
    expect(page.locator("#grammar-notice")).to_contain_text("cut.grxml cannot be opened")
    expect(text).to_have_value(LATIN_1)
    text.fill("typed since")
    press(page, "Undo opening menu")
    expect(text).to_have_value("my own")
    press(page, "Bring back the other text")
    expect(text).to_have_value("typed since")


def test_grammar_errors_point_at_their_line(page):
    write_grammar(page, "$r = $absent;\n// the end")
    assert "Line 63" in parse(page, "yes")
    expect(page.get_by_label("Grammar text")).to_have_attribute("aria-invalid", "true")
    expect(page.locator(".bad-line")).to_be_in_viewport()
    page.get_by_role("button", name="Go to line 63").press("Enter")
    assert page.evaluate("getSelection().toString()") == "$r = $absent;"
    page.keyboard.type("$r = yes {out = absent.x;};")
    expect(page.locator(".bad-line")).to_be_hidden()
    assert "Line 63: a tag failed" in parse(page, "yes")
    page.get_by_label("digits", exact=True).check()
    page.get_by_label("Grammar URI").fill("builtin:grammar/digits?length=x")
    parse(page, "one")
    expect(page.locator("#uri-error")).to_contain_text("length")


def test_grammar_warnings_are_listed_until_the_next_input(page):
    write_grammar(page, "$r = yes | please $r thanks;")
    assert parse(page, "yes") == "Match. yes"
    expect(page.locator("#warnings")).to_contain_text("Line 63: the rule 'r' embeds itself")
    write_grammar(page, "$r = yes | no {out = (1;};")
    assert parse(page, "yes") == "Match. yes"
    expect(page.locator("#warnings")).to_contain_text("Line 63: a tag will fail: SyntaxError")
    page.get_by_label("Sample").check()
    parse(page, TEXT)
    expect(page.locator("#warnings")).to_be_hidden()


def test_the_editor_can_be_resized(page):
    text = page.get_by_label("Grammar text")
    for change in (100, -250):
        box = text.bounding_box()
        x, y = box["x"] + box["width"] - 5, box["y"] + box["height"] - 5
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x, y + change)
        page.mouse.up()
        assert page.locator(".editor").bounding_box()["height"] == pytest.approx(
            box["height"] + change, abs=4
        )
