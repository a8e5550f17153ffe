"""SRGS in both forms, JSGF, builtin URIs and PLS: reading, compiling, and parsing a sentence."""

from contextlib import suppress
from pathlib import Path

import hearline
from fuzz.targets import Target
from hearline.grammar import (
    GARBAGE,
    GARBAGE_TOKEN,
    Document,
    Grammar,
    GrammarError,
    GrammarLoadError,
    SemanticError,
    load_grammar,
    load_uri,
)
from hearline.recognizer.pronunciation import Pronouncer

XML = b"""<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE grammar [<!ENTITY please "if you would">]>
<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en-US" root="call" mode="voice"
 tag-format="semantics/1.0" xml:base="http://grammars.test/"><meta name="a" content="b"/><tag>var n = 0;</tag>
<rule id="call" scope="public"><example>call home</example>
<item repeat="0-1" repeat-prob="0.3">&please;</item>
<one-of><item weight="2.5"><token>Dr. O'Neil 3rd</token><tag><![CDATA[out.who = 1 < 2]]></tag></item>
<item><ruleref uri="#digit"/><ruleref special="GARBAGE"/></item>
<item><count number="1+">@hes@
<token sapi:pron="S EH V AX N;S + I" sapi:display="7">gif</token></count></item>
<item><sapi:subset sapi:match="ordered-subset">city traffic_news</sapi:subset></item>
<item><ruleref uri="other#yes"/></item></one-of></rule>
<rule id="digit"><item repeat="2-">"forty two"</item><ruleref special="NULL"/></rule></grammar>"""
ABNF = b"""#ABNF 1.0 UTF-8;
language en-US; mode voice; root $a; tag-format <semantics/1.0-literals>; lexicon <http://grammars.test/pls>;
meta "a" is "b"; // a comment
public $a = /2/ [the] gif <1-3 /0.5/> {x} | (left $a right)!en-GB {!{y}!}
 | $b $VOID | $<builtin:grammar/boolean>;
private $b = /* recursive */ $b "and so" | on | $<http://grammars.test/other>~<application/srgs>;"""
KEYS = b'#ABNF 1.0;\nmode dtmf; root $pin; $pin = (1 | 2 | "*")<4> ["#"] {$ = $$};'
JSGF = b"""#JSGF V1.0 UTF-8 en; grammar a.b; import <other.*>;
/** A comment. */ public <order> = /3/ <size>* coffee+ {drink} | /1/ [a] "iced tea" <NULL>;
<size> = small | large;"""
PLS = b"""<lexicon version="1.0" xmlns="http://www.w3.org/2005/01/pronunciation-lexicon"
 alphabet="ipa" xml:lang="en">
<lexeme><grapheme>gif</grapheme><phoneme>d\xca\x92\xc9\xaaf</phoneme><alias>picture</alias>
<phoneme alphabet="x-sampa" prefer="true">gIf</phoneme></lexeme></lexicon>"""
BUILTINS = [
    b"builtin:grammar/digits?minlength=2;maxlength=5",
    b"builtin:dtmf/boolean?y=7;n=9",
    b"builtin:speech/date",
    b"builtin:grammar/currency?language=en-US",
]
OTHER = b"#ABNF 1.0;\nlanguage en-US; root $yes; public $yes = yes | sure;"

PRONOUNCER = Pronouncer.load(Path(hearline.__file__).parent / "model")
MOST_WORDS = 40


def fetch(uri: str) -> Document:
    if "other" not in uri and "pls" not in uri:
        raise GrammarLoadError("there is no such document", uri)
    return Document(PLS if "pls" in uri else OTHER, uri)


def sentence_of(grammar: Grammar, choices: bytes) -> list[str] | None:
    """A walk through the word graph to a final state."""
    graph, state, words = grammar.word_graph(), 0, []
    for choice in choices[-MOST_WORDS:]:
        first, end = graph.first_arc[state : state + 2].tolist()
        if first == end or (graph.final[state] > float("-inf") and choice % 3 == 0):
            break
        arc = first + choice % (end - first)
        words.append(GARBAGE_TOKEN if graph.label[arc] == GARBAGE else graph.tokens[graph.label[arc]])
        state = graph.target[arc]
    return words if graph.final[state] > float("-inf") else None


def try_a_sentence(grammar: Grammar, choices: bytes) -> None:
    for part in grammar.parts():
        if (words := sentence_of(part, choices)) is not None:
            assert part.parse(words) is not None, "the parser refuses a sentence of the word graph"
            part.interpret(words)
            if part.mode == "voice":
                PRONOUNCER.pronounce([word for word in words[:5] if word != GARBAGE_TOKEN], part.lexicons)


def run(data: bytes) -> None:
    with suppress(GrammarError, SemanticError):
        if data.startswith(b"<lexicon"):
            PRONOUNCER.pronounce(["gif"], [Document(data, "pls")])
            return
        if data.startswith(b"builtin:"):
            grammar = load_uri(data.decode(errors="replace"), fetch=fetch)
        else:
            grammar = load_grammar(
                data, uri="http://grammars.test/main", fetch=fetch, strict=len(data) % 4 == 0
            )
        try_a_sentence(grammar, data)


SEEDS = [XML, ABNF, KEYS, JSGF, PLS, *BUILTINS, JSGF.decode().encode("utf-16")]
WORDS = [word for word in b" ".join(SEEDS[:5]).replace(b"><", b"> <").split() if len(word) < 40]
TYPES = [b"number", b"time", b"phone", b"creditcard", b"alphanum", b"zipcode", b"length=", b"maxallowed="]
# A grammar may lawfully expand to the limits in hearline.grammar.limits, which is slow under tracing.
TARGET = Target(run, SEEDS, [*dict.fromkeys(WORDS), *TYPES], hang_seconds=120)
