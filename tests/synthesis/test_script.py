import random
from xml.sax.saxutils import escape

import pytest

from fuzz.targets import ssml as fuzz_target
from hearline.grammar import Document, GrammarLoadError
from hearline.synthesis import sentences
from hearline.synthesis.errors import LexiconError, MarkupError
from hearline.synthesis.items import AudioFile, Mark, Pause, Phoneme, Sentence
from hearline.synthesis.script import check_lexicon, parse
from hearline.synthesis.style import Style

SSML = "application/ssml+xml"


def items(text, media_type=None, style=Style(), **more):  # noqa: B008
    data = text if isinstance(text, bytes) else text.encode()
    return parse(Document(data, "http://ivr.test/en/menu.ssml", media_type), style, **more)


def texts(found):
    spoken = (item for item in found if isinstance(item, Sentence))
    return [" ".join(getattr(span, "text", span) for span in item.spans) for item in spoken]


def lexicon(lexemes, uri="session:words"):
    return Document(f'<lexicon alphabet="ipa">{lexemes}</lexicon>'.encode(), uri)


def test_text_is_split_at_sentences_and_paragraphs_but_not_at_abbreviations():
    found = items("Hello! Dr. J. Lee is in at 5 p.m. Is No. 4\r\nfree?\r\rBye")
    assert texts(found) == ["Hello!", "Dr. J. Lee is in at 5 p.m.", "Is No. 4 free?", "Bye"]
    assert [(each.starts, each.ending) for each in found[::2]] == [
        *[("paragraph", "!"), ("sentence", "."), ("sentence", "?"), ("paragraph", ".")]
    ]
    assert found[1::2] == [Pause(0.3), Pause(0.3), Pause(0.6)]


def test_the_first_part_is_short_and_ends_at_a_natural_place():
    found = items("Your balance is $1,234.56 as of this morning.")
    assert texts(found) == ["Your balance is", "$1,234.56 as of this morning."]
    assert [(each.starts, each.ending) for each in found] == [("paragraph", ","), (None, ".")]
    assert found[0] == items("Your balance is $7,000.10.")[0]
    assert texts(items("$7,362.77 is due."))[0] == "7,000"


@pytest.mark.parametrize("word", ["word ", "x", "7 ", "Ab ", ", "])
def test_text_with_no_end_is_cut_and_nothing_is_lost(word):
    found = texts(items("a " + word * 3000))
    assert max(map(len, found)) < 2 * sentences.LONGEST
    assert "".join(found).replace(" ", "").strip(",") == ("a" + word * 3000).replace(" ", "").strip(",")


@pytest.mark.parametrize(
    "document",
    [
        "<speak>Zoë owes €5.</speak>".encode(),
        '\n <?xml version="1.0"?><!-- a -- b --><speak version="1.1">Zoë owes €5.</speak>'.encode(),
        '<speak xmlns="http://www.w3.org/2001/10/synthesis" xml:lang="en-US">Zoë owes €5.</speak>'.encode(
            "utf-16"
        ),
        '<?xml version="1.0" encoding="ISO-8859-1"?><speak>Zoë owes €5.</speak>'.encode("cp1252"),
        b'<!DOCTYPE speak PUBLIC "-//W3C//DTD SYNTHESIS 1.0//EN" "synthesis.dtd">'
        b"<speak>Zo&euml; owes &#8364;5.</speak>",
        "<s:speak><s:metadata><a>no</a></s:metadata><x:y>Zoë</x:y> <![CDATA[owes]]> €5.</s:speak>".encode(
            "utf-8-sig"
        ),
        "<speak><paragraph><sentence>Zoë owes €5.</sentence></paragraph></speak>".encode(),
    ],
)
@pytest.mark.parametrize("media_type", [SSML, "application/synthesis+ssml", "text/plain"])
def test_ssml_as_it_is_really_sent(document, media_type):
    assert items(document, media_type) == items("Zoë owes €5.")


def test_a_break_takes_the_place_of_the_gap_and_a_mark_does_not():
    found = items(
        '<speak>One.<break time="1.5s"/>Two.<mark name=" a\n b"/>Three<break size="small"/></speak>'
    )
    assert [each for each in found if not isinstance(each, Sentence)] == [
        *(Pause(1.5), Mark("a b"), Pause(0.3), Pause(0.2))
    ]


def test_punctuation_after_markup_ends_the_sentence():
    found = items('<speak>Is it <prosody rate="-20%">this</prosody><mark name="m"/>? Yes</speak>')
    assert [(each.ending, each.style.rate) for each in found if isinstance(each, Sentence)] == [
        *((",", 1), ("?", 0.8), (".", 1))
    ]


def test_audio_has_its_uri_and_its_fallback():
    first, second, spoken = items(
        '<speak xml:base="../es/"><audio src="a.wav">Hi<desc>a bell</desc></audio>'
        '<audio src="/b.wav" soundLevel="-6dB"> </audio><audio>Bye</audio></speak>'
    )
    assert (first.uri, texts(first.fallback)) == ("http://ivr.test/es/a.wav", ["Hi"])
    assert (second, texts([spoken])) == (AudioFile("http://ivr.test/b.wav", None, 0.501), ["Bye"])


def test_voice_language_and_prosody_nest():
    found = items(
        '<speak><prosody rate="slow" pitch="+2st"><voice gender="female" xml:lang="es-MX">'
        '<prosody rate="+25%" volume="50">uno</prosody></voice>'
        "<emphasis>two</emphasis></prosody>three</speak>"
    )
    assert [each.style for each in found] == [
        *(Style("es-MX", "female", 1, 0.5, 1.122), Style("en-US", "", 0.72, 1.259, 1.122), Style())
    ]


def test_prosody_headers_are_for_plain_text_only():
    style = Style("en-GB", rate=2)
    assert [items(text, style=style)[0].style for text in ("Hi", "<speak>Hi</speak>")] == [
        style,
        Style("en-GB"),
    ]


@pytest.mark.parametrize(
    ("attribute", "value", "factor"),
    [
        *(("rate", value, 0.8) for value in ("slow", "80%", "-20%", "0.8", "136")),
        ("rate", "900%", 2),
        ("volume", "silent", 0),
        ("volume", "+6dB", 1.995),
        ("pitch", "+18Hz", 1.1),
    ],
)
def test_prosody_values(attribute, value, factor):
    assert getattr(Style().with_prosody(attribute, value), attribute) == factor


@pytest.mark.parametrize(
    ("alphabet", "transcription"),
    [("ipa", "tə\u02c8me\u026atoʊ"), ("x-sampa", "t@&quot;meItoU"), ("x-arpabet", "T AH M EY1 T OW")],
)
def test_a_phoneme_keeps_its_stress(alphabet, transcription):
    (found,) = items(f'<speak><phoneme alphabet="{alphabet}" ph="{transcription}">it</phoneme></speak>')
    assert found.spans == (Phoneme("it", ("T", "AH", "M", "EY1", "T", "OW")),)


def test_lexicons_in_the_document_come_before_those_of_the_request():
    alias = "<lexeme><grapheme>{}</grapheme><alias>{}</alias></lexeme>".format
    own = {"http://ivr.test/en/own.pls": lexicon(alias("W3C", "the consortium"))}
    given = [lexicon(alias("W3C", "no") + alias("New York", "Gotham") + alias("US", "America"))]
    text = '<speak><lexicon uri="own.pls"/>W3C, <sub alias="in">@</sub> New York. Tell us.</speak>'
    assert texts(items(text, lexicons=given, fetch=own.get)) == ["the consortium, in Gotham.", "Tell us."]


def test_a_lexicon_that_fails_is_named():
    def fetch(uri):
        raise GrammarLoadError("HTTP status 404", uri)

    with pytest.raises(LexiconError, match="404") as error:
        items('<speak><lexicon uri="own.pls"/></speak>', fetch=fetch)
    assert error.value.uri == "http://ivr.test/en/own.pls"
    with pytest.raises(LexiconError, match="not well-formed"):
        check_lexicon(lexicon("<lexeme>"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<speak>\n<s>private\n</speak>", "line 3: .*mismatched tag.*<s> of line 2"),
        ("<speak>private & co</speak>", "line 1: .*not well-formed"),
        ("private", "line 1: .*syntax error"),
        ("<html>private</html>", "line 1: .*not <speak>"),
        ('<!DOCTYPE speak [<!ENTITY a "private">]><speak>&a;</speak>', "may not declare entities"),
        ('<!DOCTYPE speak SYSTEM "a.dtd"><speak>&private;</speak>', "the entity is not declared"),
        ('<speak>\n\n<break time="private"/></speak>', "line 3: a <break> needs a time"),
        ('<speak><break time="601s"/></speak>', "limit of 600 s"),
        ('<speak><prosody rate="private"/></speak>', "a prosody rate must be"),
        ("<speak><mark/></speak>", "<mark> needs the attribute name"),
        ('<speak><phoneme ph="private9"/></speak>', "unknown symbol"),
        ('<speak><audio src="http://[private"/></speak>', "a URI is malformed"),
        pytest.param("<speak>" * 65, "limit of 64", id="depth"),
        pytest.param("<speak>" + "<s/>" * 20_000, "limit of 20,000", id="elements"),
        pytest.param("<speak>" + "private " * 25_000, "limit of 200,000", id="length"),
    ],
)
def test_bad_ssml_names_its_cause_and_not_its_text(text, cause):
    with pytest.raises(MarkupError, match=cause) as error:
        items(text, SSML)
    assert "private" not in str(error.value)


def test_every_word_and_mark_comes_out_once_and_in_order():
    rng = random.Random(20)
    tags = [
        "p",
        "s",
        "emphasis",
        'prosody rate="slow"',
        'voice gender="male"',
        'audio src="a"',
        "audio",
        "other",
    ]

    def content(expected, depth):
        parts = []
        for _ in range(rng.randint(0, 5)):
            if (choice := rng.random()) < 0.5 or not depth:
                expected.append(rng.choice(["a<b", "Hi.", "so,", "12", "é&"]) + rng.choice(["", "x"]))
                parts.append(escape(expected[-1]))
            elif choice < 0.65:
                expected.append(f"m{len(expected)}")
                parts.append(f'<mark name="{expected[-1]}"/><break/>')
            else:
                tag = rng.choice(tags)
                parts.append(f"<{tag}>{content(expected, depth - 1)}</{tag.split()[0]}>")
        return " ".join(parts)

    def flat(found):
        for item in found:
            if isinstance(item, AudioFile):
                yield from flat(item.fallback or ())
            elif not isinstance(item, Pause):
                yield from [item.name] if isinstance(item, Mark) else item.spans

    for _ in range(300):
        expected = []
        assert list(flat(items(f"<speak>{content(expected, 4)}</speak>"))) == expected


def test_damaged_ssml_is_spoken_or_refused():
    rng, target = random.Random(21), fuzz_target.TARGET
    for _ in range(600):
        data = bytearray(rng.choice(target.seeds))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 2)] = rng.choice([b"", *target.words])
        target.run(bytes(data))
