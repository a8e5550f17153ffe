# ruff: noqa: RUF001
"""Numbers as num2words spells them come back from the builtins, and ours are spelled as it spells them."""

import datetime
import random
import re

import pytest

from hearline.grammar import load_uri
from hearline.languages import find_language
from hearline.languages.ru import numerals as russian

num2words = pytest.importorskip("num2words").num2words

TAGS = ["es", "fr", "fr_BE", "fr_CH", "ru", "it"]
CASES = ["nominative", "genitive", "dative", "accusative", "instrumental", "prepositional"]


def numbers(count, seed=1):
    chance = random.Random(seed)
    return [chance.randrange(10 ** chance.randint(2, 12)) for _ in range(count)]


def say(number, tag, **options):
    words = num2words(number, lang=tag, **options)
    # Mends num2words 0.5.14's own misspellings.
    words = re.sub("cents (?!milli|euro)", "cent ", words).replace("quatre-vingt et un", "quatre-vingt-un")
    words = words.replace("dicotto", "diciotto")
    if tag == "it":  # We take hundreds and thousands as separate words.
        words = re.sub("cent(?=ott)", "cento", words).replace(" e ", " ")
        words = re.sub(r"((?:due|tre|quattro|cinque|sei|sette|otto|nove)?cento|mille|mila)", r" \1 ", words)
        words = re.sub(r"\btré", "tre", re.sub(r"(?<=\w)tre\b", "tré", words))
    return words


def understood(name, tag, text):
    found = load_uri(f"builtin:grammar/{name};language={tag}").interpret([text])
    return found.meaning if found else text


@pytest.mark.parametrize("tag", TAGS)
def test_numbers(tag):
    for number in (*range(202), *numbers(150)):
        assert understood("number", tag, say(number, tag)) == str(number)


@pytest.mark.parametrize("gender", "mfn")
@pytest.mark.parametrize("case", CASES)
def test_russian_cases_and_genders(case, gender):
    options = {"case": case, "gender": gender, "animate": False}
    for number in range(1000):
        assert russian.cardinal(number, CASES.index(case), gender) == say(number, "ru", **options)
    for number in numbers(20, seed=case + gender):
        assert understood("number", "ru", say(number, "ru", **options)) == str(number)


@pytest.mark.parametrize(
    ("ending", "case", "gender"), [("ый", "n", "m"), ("ая", "n", "f"), ("ое", "n", "n"), ("ого", "g", "m")]
)
def test_russian_ordinals(ending, case, gender):
    for number in (*range(1, 1000), *range(1900, 2100)):
        assert russian.ordinal(number, ending) == say(number, "ru", to="ordinal", case=case, gender=gender)


@pytest.mark.parametrize("tag", TAGS)
def test_digits_in_groups_keep_their_length(tag):
    chance = random.Random(2)
    for _ in range(100):
        # After a group that ends in 0, or a French one that ends in 4, the next may run on into it.
        groups = [chance.randrange(10, 10 ** chance.choice((2, 2, 3))) for _ in range(3)]
        if any(group % 10 in (0, 4) for group in groups[:-1]) or (tag[:2] == "fr" and max(groups[1:]) > 99):
            continue
        digits, text = "".join(map(str, groups)), " ".join(say(group, tag) for group in groups)
        assert understood(f"digits?length={len(digits)}", tag, text) == digits
        assert understood(f"digits?length={len(digits) + 1}", tag, text) == text


@pytest.mark.parametrize(("tag", "code"), [("es", "EUR"), ("fr", "EUR"), ("ru", "RUB")])
def test_money(tag, code):
    chance = random.Random(3)
    for _ in range(80):
        amount = f"{chance.randrange(10 ** chance.randint(1, 6))}.{chance.randrange(100):02}"
        text = say(float(amount), tag, to="currency", currency=code)
        assert understood("currency", tag, text) == code + amount


@pytest.mark.parametrize("tag", ["es", "fr", "ru", "it"])
def test_a_written_date_time_or_number_is_said_as_the_builtins_take_it(tag):
    chance = random.Random(4)

    def forms(token):
        return [" ".join(form) for form in find_language(tag).spoken_forms(token, lambda _: True)]

    for _ in range(50):
        day = datetime.date(1900, 1, 1) + datetime.timedelta(chance.randrange(73000))
        assert {understood("date", tag, form) for form in forms(f"{day:%d/%m/%Y}")} == {f"{day:%Y%m%d}"}
    for hour in range(24):
        for minute in (0, 15, 30, 45, chance.randrange(60)):
            for form in forms(f"{hour}:{minute:02}"):
                found = understood("time", tag, form)
                assert re.fullmatch(f"({hour:02}|{hour % 12 or 12:02}){minute:02}[hap?]", found), form
    for number in numbers(50):
        assert understood("number", tag, forms(f"{number:,}".replace(",", " "))[0]) == str(number)
