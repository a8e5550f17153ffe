import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.languages.en_us.spoken import spoken_forms
from hearline.languages.shared.forms import MAX_FORMS

DICTIONARY = {
    "re",
    "com",
    "yes",
    "no",
    "billing",
    "us",
    "mail",
    "check",
    "balance",
    "uh-huh",
    "reorder",
    "mcdonald",
    "m.'s",
}


def forms(token):
    return [" ".join(form) for form in spoken_forms(token, DICTIONARY.__contains__)]


@pytest.mark.parametrize(
    ("token", "expected"),
    [
        ("yes", ["yes"]),
        ("YES", ["yes"]),
        ("NO", ["no"]),
        ("No.", ["no"]),
        ("BILLING", ["billing"]),
        ("UNLISTED", ["unlisted"]),
        ("US", ["us", "u. s."]),
        ("HSBC", ["h. s. b. c."]),
        ("NASA", ["nasa", "n. a. s. a."]),
        ("pdf", ["p. d. f."]),
        ("U.S.A.", ["u. s. a."]),
        ("a.m.", ["a. m."]),
        ("a", ["a", "a."]),
        ("B", ["b."]),
        ("A1", ["a. one"]),
        ("A-B-C", ["a. b. c."]),
        ("0", ["zero", "oh"]),
        ("7", ["seven"]),
        ("22nd", ["twenty second"]),
        ("80s", ["eighties"]),
        ("50%", ["fifty percent"]),
        ("$0.99", ["ninety nine cents"]),
        ("Dr.", ["doctor", "drive"]),
        ("St.", ["saint", "street"]),
        ("AT&T", ["a. t. and t."]),
        ("e-mail", ["e. mail"]),
        ("uh-huh", ["uh-huh"]),
        ("re-order", ["reorder", "re order"]),
        ("check_balance", ["check balance"]),
        ("checkBalance", ["check balance"]),
        ("McDonald", ["mcdonald"]),
        ("don\u2019t", ["don't"]),
        ("São  Paulo", ["sao paulo"]),
        ("Cafe\u0301", ["cafe"]),
        ("Straße", ["strasse"]),
        ("example.com", ["example dot com"]),
        ("北京", ["北京"]),
        ("...", []),
        ("", []),
    ],
)
def test_all_the_forms(token, expected):
    assert forms(token) == expected


@pytest.mark.parametrize(
    ("token", "expected"),
    [
        ("1984", ["nineteen eighty four", "one nine eight four", "one thousand nine hundred eighty four"]),
        ("2005", ["two thousand five", "two thousand and five", "twenty oh five"]),
        ("1200", ["twelve hundred", "one thousand two hundred"]),
        ("101", ["one hundred and one", "a hundred and one", "one oh one"]),
        ("007", ["zero zero seven", "double oh seven"]),
        ("90210", ["nine oh two one oh", "nine zero two one zero"]),
        ("1,000,000", ["one million", "a million"]),
        ("1-800-555-0100", ["one eight hundred five five five oh one hundred"]),
        ("9-5", ["nine to five"]),
        ("3.14", ["three point one four"]),
        ("-0.5", ["minus zero point five", "negative point five"]),
        ("1½", ["one and a half"]),
        ("24/7", ["twenty four seven"]),
        ("7/4/1976", ["july fourth nineteen seventy six"]),
        ("$1.50", ["one dollar and fifty cents", "a dollar fifty", "one fifty"]),
        ("£2.5m", ["two point five million pounds"]),
        ("5:30pm", ["five thirty p. m.", "half past five p. m."]),
        ("9 AM", ["nine a. m."]),
        ("17:00", ["seventeen hundred", "five o'clock"]),
        ("401k", ["four oh one k."]),
        ("401(k)", ["four oh one k."]),
        ("50k", ["fifty k.", "fifty thousand"]),
        ("B12", ["b. twelve", "b. one two"]),
        ("ATMs", ["a. t. m.'s"]),
        ("Henry VIII", ["henry the eighth"]),
        ("No. 5", ["number five"]),
        ("Sat. 3rd", ["saturday third"]),
        ("N. Main St", ["north main street"]),
        ("#", ["pound", "hash"]),
        ("*69", ["star six nine", "star sixty nine"]),
        ("C#", ["c. sharp"]),
    ],
)
def test_among_the_forms(token, expected):
    assert set(expected) <= set(forms(token))


def test_long_tokens():
    assert forms("1" * 5000) == [" ".join(["one"] * 5000)]
    assert len(forms("101 " * 500)) == MAX_FORMS


PIECES = st.sampled_from([*"0019aAsIMkX$#*&%.,:/-_' ", "00", "12", "st", "Dr", "pm", "'s", "é", "½"])


@settings(derandomize=True, deadline=None, max_examples=600, database=None)
@given(st.lists(PIECES, max_size=9).map("".join))
def test_whatever_has_a_letter_or_digit_can_be_said_in_plain_words(token):
    found = forms(token)
    assert len(set(found)) == len(found) <= MAX_FORMS
    assert found or not any(character.isalnum() for character in token)
    for word in " ".join(found).split():
        assert re.fullmatch(r"[a-z]\.('s)?|[a-z][a-z']*", word)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.text(max_size=12))
def test_any_text_gives_words_without_spaces(token):
    assert all(
        word.split() == [word] for form in spoken_forms(token, DICTIONARY.__contains__) for word in form
    )
