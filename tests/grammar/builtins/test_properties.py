import datetime
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.grammar import load_grammar, load_uri
from hearline.grammar.builtins import TYPES, builtin
from hearline.grammar.builtins.cards import passes_luhn
from hearline.languages.en_us import spoken_numbers
from hearline.languages.en_us.numerals import MONTHS
from tests.grammar.builtins.sentences import SHAPES, random_sentence

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)

# Why a spoken sentence may be vetoed. The other types never veto.
VETOES = {
    "creditcard": ".*",
    "date": r".*\b(thirt(y|ieth)|twenty nin(e|th))\b.*",
}


@pytest.mark.parametrize("family", ["grammar", "dtmf"])
@pytest.mark.parametrize("name", TYPES)
def test_every_sentence_has_a_meaning_or_a_reason_for_its_veto(name, family):
    uri = f"builtin:{family}/{name}"
    graph, meaning = load_uri(uri).word_graph(), builtin(uri).meaning
    may_veto = VETOES.get(name, "")
    if family == "dtmf":
        may_veto = ".*" if name in ("creditcard", "ccexpdate", "date", "time") else ""
    chance = random.Random(1)
    for _ in range(600):
        words = random_sentence(graph, chance)
        value = meaning(words)
        if value is None:
            assert re.fullmatch(may_veto, " ".join(words)), words
        else:
            assert re.fullmatch(SHAPES[name], str(value)), (words, value)


@pytest.mark.parametrize("family", ["grammar", "dtmf"])
@pytest.mark.parametrize("name", TYPES)
def test_the_abnf_is_strictly_legal(name, family):
    grammar = load_grammar(builtin(f"builtin:{family}/{name}").abnf, strict=True)
    assert not grammar.warnings
    assert grammar.mode == ("dtmf" if family == "dtmf" else "voice")


@pytest.mark.parametrize("name", ["digits", "alphanum", "phone"])
@pytest.mark.parametrize(
    ("query", "lengths"),
    [
        ("length=1", {1}),
        ("length=10", {10}),
        ("length=3+6", {3, 6}),
        ("minlength=4;maxlength=7", {4, 5, 6, 7}),
        ("minlength=5", set(range(5, 200))),
    ],
)
def test_the_graph_itself_counts_characters(name, query, lengths):
    uri = f"builtin:grammar/{name}?{query}"
    graph, meaning = load_uri(uri).word_graph(), builtin(uri).meaning
    chance = random.Random(2)
    values = [meaning(random_sentence(graph, chance)) for _ in range(300)]
    found = {len(value.partition("x")[0] if name == "phone" else value) for value in values}
    assert min(lengths) in found
    assert found <= lengths


def understood(name, text):
    found = load_uri(f"builtin:grammar/{name}").interpret(text.split())
    return found and found.meaning


@quick
@given(st.integers(0, 12).flatmap(lambda digits: st.integers(0, 10**digits - 1)))
def test_numbers_come_back_from_every_spoken_form(number):
    for form in spoken_numbers.quantity(str(number)):
        assert understood("number", form) == str(number)


@quick
@given(st.integers(0, 10**7), st.integers(1, 99))
def test_money_comes_back(dollars, cents):
    amount = f"{dollars}.{cents:02}"
    assert understood("currency", spoken_numbers.money("$", amount, "")[0]) == f"USD{amount}"


@quick
@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2099, 12, 31)))
def test_dates_come_back(day):
    nth, year = spoken_numbers.ordinals(str(day.day))[0], spoken_numbers.number(str(day.year))[0]
    month = MONTHS[day.month - 1]
    in_figures = f"{spoken_numbers.cardinal(day.month)} {spoken_numbers.cardinal(day.day)} {year}"
    for text in (f"{month} {nth} {year}", f"the {nth} of {month} {year}", in_figures):
        assert understood("date", text) == day.strftime("%Y%m%d")


def test_every_minute_of_the_clock_comes_back():
    meaning = builtin("builtin:grammar/time").meaning
    for hour in range(1, 24):
        for minute in range(60):
            forms = spoken_numbers.clock_time(hour, minute)
            assert meaning(forms[0].split()) == f"{hour:02}{minute:02}{'h' if hour > 12 else '?'}"
            assert meaning([*forms[-1].split(), "p", "m"]) == f"{(hour - 1) % 12 + 1:02}{minute:02}p"


@quick
@given(st.text("0123456789", min_size=12, max_size=18))
def test_one_check_digit_in_ten_passes(body):
    assert sum(passes_luhn(body + digit) for digit in "0123456789") == 1
