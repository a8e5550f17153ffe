import random

import pytest

from hearline.grammar import Document
from hearline.synthesis.english.phonemizer import Phonemizer
from hearline.synthesis.english.stress import with_stress
from hearline.synthesis.items import Sentence
from hearline.synthesis.script import parse
from hearline.synthesis.style import Style
from hearline.training.stress import endings, read_entries


@pytest.fixture(scope="module")
def phonemizer():
    return Phonemizer()


def sentences(text):
    return [item for item in parse(Document(text.encode(), ""), Style()) if isinstance(item, Sentence)]


def said(phonemizer, text):
    return " ".join(word for each in sentences(text) for word in phonemizer.words(each, False) if word != ",")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("$1,234.56", "one thousand two hundred thirty four dollars and fifty six cents"),
        ("€1.01, £0.50, -$3, $0", "one euro and one cent fifty pence minus three dollars zero dollars"),
        (
            "$5.5 million or $9.9/mo",
            "five point five million dollars or nine dollars and ninety cents per month",
        ),
        ("$1,001.00, or", "one thousand one dollars or"),
        ("$250.75 million", "two hundred fifty point seven five million dollars"),
        ("Jan. 5, 2027", "january fifth twenty twenty seven"),
        ("2027-03-04 or 12/25/26", "march fourth twenty twenty seven or december twenty fifth twenty six"),
        ("due 3/15, the 21st of May", "due march fifteenth the twenty first of may"),
        ("expires 06/2030", "expires june twenty thirty"),
        ("5:30 p.m., 12:05 AM, 9:00", "five thirty p. m. twelve oh five a. m. nine o'clock"),
        ("Mon-Fri 9am-5pm, 3-5 days", "monday to friday nine a. m. to five p. m. three to five days"),
        ("(415) 555-0199 x23", "four one five five five five zero one nine nine extension two three"),
        ("1-800-555-1212", "one eight hundred five five five one two one two"),
        ("123-45-6789", "one two three four five six seven eight nine"),
        ("call 911", "call nine one one"),
        (
            "The other card that we hold, ending in 4821",
            "the other card that we hold ending in four eight two one",
        ),
        (
            "It has 1500 points since 1999",
            "it has one thousand five hundred points since nineteen ninety nine",
        ),
        ("Order No. 213", "order number two one three"),
        ("1234 N. Main St., Apt 4B", "twelve thirty four north main street apartment four b."),
        ("St. Louis, MO 63101", "saint louis missouri six three one zero one"),
        ("Call Dr. Lee at 5 Elm Dr. today", "call doctor lee at five elm drive today"),
        ("Your PIN and ID in the US", "your pin and i. d. in the u. s."),
        ("PLEASE ENTER A PIN FOR IT", "please enter a pin for it"),
        ("Press A or #. A man came.", "press a. or pound a man came"),
        ("code AB12CD", "code a. b. one two c. d."),
        ("j.lee@example.com", "j. dot lee at example dot com"),
        ("2.5 kg, 1 lb, -5°F", "two point five kilograms one pound minus five degrees fahrenheit"),
        ("1 1/2 cups, 15% off", "one and a half cups fifteen percent off"),
        ("I sat in the sun.", "i sat in the sun"),
        ("Zoe\u0308\u2019s\u00a0AT&T", "zoe's a. t. and t."),
    ],
)
def test_text_is_read_as_a_person_would(phonemizer, text, words):
    assert said(phonemizer, text) == words


@pytest.mark.parametrize(
    ("attributes", "value", "words"),
    [
        ('interpret-as="vxml:digits"', "0155", "zero one five five"),
        ('interpret-as="digits"', "12*#", "one two star pound"),
        ('interpret-as="number" format="digits"', "21", "two one"),
        ('type="number:digits"', "21", "two one"),
        ('interpret-as="vxml:number"', "-1200.05", "minus one thousand two hundred point zero five"),
        ('interpret-as="cardinal"', "2027", "two thousand twenty seven"),
        ('interpret-as="cardinal"', "48213", "forty eight thousand two hundred thirteen"),
        ('interpret-as="ordinal"', "21", "twenty first"),
        ('interpret-as="currency"', "USD18.04", "eighteen dollars and four cents"),
        ('interpret-as="currency"', "19.9", "nineteen dollars and ninety cents"),
        ('interpret-as="currency"', "GBP1", "one pound"),
        ('interpret-as="currency"', "SEK12.00", "twelve s. e. k."),
        ('interpret-as="currency"', "$4.50", "four dollars and fifty cents"),
        ('interpret-as="vxml:date"', "????0113", "january thirteenth"),
        ('interpret-as="vxml:date"', "??901225", "december twenty fifth ninety"),
        ('interpret-as="vxml:date"', "??????13", "the thirteenth"),
        ('interpret-as="vxml:date"', "202701??", "january twenty twenty seven"),
        ('interpret-as="date" format="dmy"', "3.1.2027", "january third twenty twenty seven"),
        ('interpret-as="date" format="mmddyyyy"', "03012027", "march first twenty twenty seven"),
        ('type="date:my"', "06/30", "june twenty thirty"),
        ('interpret-as="ccexpdate"', "20300630", "june twenty thirty"),
        ('interpret-as="vxml:time"', "0530p", "five thirty p. m."),
        ('interpret-as="vxml:time"', "1245?", "twelve forty five"),
        ('interpret-as="vxml:time"', "1700h", "five p. m."),
        ('type="time"', "3:45pm", "three forty five p. m."),
        (
            'interpret-as="vxml:phone"',
            "8005551212x9",
            "eight hundred five five five one two one two extension nine",
        ),
        ('interpret-as="telephone"', "+44 20 79", "plus four four two zero seven nine"),
        ('interpret-as="vxml:boolean"', "true", "yes"),
        ('interpret-as="characters"', "ab-1", "a. b. dash one"),
        ('interpret-as="date"', "tomorrow", "tomorrow"),
        ('type="name"', "Stephanie", "stephanie"),
    ],
)
def test_say_as(phonemizer, attributes, value, words):
    assert said(phonemizer, f"<speak><say-as {attributes}>{value}</say-as>.</speak>") == words


def test_the_words_before_say_as_do_not_change_it(phonemizer):
    text = '<speak>number <say-as interpret-as="number">120</say-as></speak>'
    assert said(phonemizer, text) == "number one hundred twenty"


@pytest.mark.parametrize(
    ("before", "word", "after", "phones"),
    [
        ("to", "record", "a", "R IH0 K AO1 R D"),
        ("your", "records", "", "R EH1 K ER0 D Z"),
        ("have", "read", "it", "R EH1 D"),
        ("please", "read", "it", "R IY1 D"),
        ("a", "live", "agent", "L AY1 V"),
        ("you", "live", "", "L IH1 V"),
        ("in", "use", "", "Y UW1 S"),
        ("", "use", "the", "Y UW1 Z"),
        ("wait", "for", "me", "F AO R"),
        ("waiting", "for", "", "F AO1 R"),
        ("", "information", "", "IH2 N F ER0 M EY1 SH AH0 N"),
    ],
)
def test_stress_and_homographs_follow_the_context(phonemizer, before, word, after, phones):
    assert " ".join(phonemizer.phones(word, before, after)) == phones


def test_a_word_that_is_not_listed_is_stressed_like_those_that_end_as_it_does(phonemizer):
    assert phonemizer.phones("blorpification")[-4:] == ("EY1", "SH", "AH0", "N")


def test_the_stress_table_gives_back_what_it_was_made_from():
    cmudict = "insight IH1 N S AY2 T\nincite IH0 N S AY1 T\nnation N EY1 SH AH0 N # a note\nsite S AY1 T"
    table = dict(endings(read_entries(cmudict)))
    for word, *phones in (line.partition(" #")[0].split() for line in cmudict.splitlines()):
        assert with_stress(word, tuple(phone.rstrip("012") for phone in phones), table) == tuple(phones)


def test_any_text_gives_phonemes_and_no_figure_is_dropped(phonemizer):
    rng = random.Random(1)
    pieces = [
        *"0123456789$€#%/-.,:()+'&@ aAI",
        " ",
        "00",
        "12",
        "pm",
        "St.",
        "Jan",
        "USD",
        "th",
        "kg",
        "CA",
        ".com",
    ]
    for _ in range(1500):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 12)))
        words = [phonemizer.words(each, True) for each in sentences(text)]
        ipa = "".join(phonemizer.ipa(each, "") for each in words)
        assert not any(symbol.isdigit() or symbol.isupper() for symbol in ipa), text
        assert ipa or not any(map(str.isdigit, text)), text
