"""Nuance's keys and parameters, and builtins inside other grammars."""

import datetime

import pytest

from hearline.grammar import load_grammar, load_uri
from tests.grammar.support import abnf, meaning

KEYED = "#ABNF 1.0;\nmode dtmf; root $main;\n"


@pytest.mark.parametrize(
    ("name", "keys", "slots"),
    [
        (
            "date",
            "19760704",
            {
                "YEAR": "1976",
                "CENTURY": "19",
                "TWO_DIGIT_YEAR": "76",
                "MONTH": "07",
                "DAY": "04",
                "WEEKDAY": "1",
            },
        ),
        ("time", "1730", {"HOUR": "17", "MINUTE": "30", "AMPM": "h", "MEANING": "1730h"}),
        ("creditcard", "378282246310005", {"CARDTYPE": "amex"}),
        ("creditcard", "4111111111111111", {"CARDTYPE": "visa"}),
        ("creditcard", "9999999999999995", {"CARDTYPE": "private"}),
        ("ccexpdate", "0630", {"MONTH": "06", "YEAR": "2030"}),
    ],
)
def test_named_keys(name, keys, slots):
    copies = "; ".join(f"{slot} = {name}.{slot}" for slot in slots)
    assert meaning(load_grammar(f"{KEYED}$main = $<builtin:dtmf/{name}> {{{copies}}};"), keys) == slots
    assert load_uri(f"builtin:dtmf/{name}").interpret([keys]).slots.items() >= slots.items()


def test_what_was_not_said_is_unknown_and_the_value_stays_plain():
    tag = "out = [date.MONTH, date.YEAR, date.WEEKDAY, rules.date]"
    grammar = abnf(f"$main = $<builtin:grammar/date> {{{tag}}};")
    assert meaning(grammar, "july fourth") == ["07", "????", "?", "????0704"]


@pytest.mark.parametrize(
    "test",
    [
        'boolean.MEANING == "true"',
        "boolean.SWI_meaning === 'true'",
        'rules.latest() != "false"',
        '"true" == rules.boolean',
        'boolean == "true"',
        "boolean.MEANING",
        "rules.boolean === true",
        '(x => { switch (x) { case "true": return 1; case "false": return 0; } throw x; })(rules.boolean)',
    ],
)
def test_a_boolean_is_tested_as_text_or_as_itself(test):
    grammar = abnf(f"$main = $<builtin:grammar/boolean> {{!{{ out = ({test}) ? 'Y == \"true\"' : 'N' }}!}};")
    assert [meaning(grammar, word) for word in ("yes", "no")] == ['Y == "true"', "N"]


@pytest.mark.parametrize(
    ("uri", "allowed", "vetoed"),
    [
        ("ccexpdate?referencedate=20300615;maxallowed=12", ["0630", "0631"], ["0530", "0731"]),
        ("ccexpdate?referencedate=20300615", ["0637"], ["0530", "0737"]),
        ("ccexpdate?maxallowed=20300630", ["0630", "0120"], ["0730"]),
        ("currency?granularityallowed=0.25", ["1*75", "9" * 40], ["1*70"]),
        ("number?granularityallowed=5", ["15"], ["16"]),
        ("time?granularityallowed=15", ["1745"], ["1750"]),
        (
            "phone?minextension=100;maxextension=299",
            ["5551212", "5551212*100"],
            ["5551212*99", "5551212*300"],
        ),
        ("boolean?dtmfyes=7;dtmfno=9;swirec_word_penalty=1", ["7", "9"], ["1"]),
    ],
)
def test_parameters_that_narrow(uri, allowed, vetoed):
    grammar = load_uri(f"builtin:dtmf/{uri}")
    assert [keys for keys in allowed + vetoed if grammar.interpret([keys])] == allowed


def test_months_are_counted_from_today():
    grammar, year = load_uri("builtin:dtmf/ccexpdate?maxallowed=24"), datetime.date.today().year
    allowed = [grammar.interpret([f"06{each}"]) is not None for each in (year - 1, year + 1, year + 3)]
    assert allowed == [False, True, False]


def test_words_are_shared_out_so_that_no_builtin_vetoes_its_part():
    first, second = "$<builtin:dtmf/number?maxallowed=99>", "$<builtin:dtmf/number?minallowed=100>"
    grammar = load_grammar(f"{KEYED}$main = {first} {{A = number.MEANING}} {second} {{B = number.MEANING}};")
    assert meaning(grammar, "12345") == {"A": "12", "B": "345"}
    assert grammar.interpret(["123"]) is None


def test_garbage_does_not_take_the_word_that_a_builtin_vetoes():
    grammar = abnf("$main = $<builtin:grammar/number?maxallowed=20> $GARBAGE;")
    assert meaning(grammar, "twenty dogs") == "20"
    assert grammar.interpret(["twenty", "five"]) is None
