"""External references, imports, lexicons and the cache."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from hearline.grammar import GrammarError, GrammarLoadError, SemanticError, load_grammar, load_uri
from hearline.grammar.cache import Entry, GrammarCache
from tests.grammar.support import ABNF_HEADER, Site, abnf, meaning, xml_text

HOME = "http://ivr.test/app/"
PLS = (
    '<lexicon version="1.0" xmlns="http://www.w3.org/2005/01/pronunciation-lexicon"'
    ' alphabet="ipa" xml:lang="en">'
    "<lexeme><grapheme>R&amp;D</grapheme><alias>research</alias></lexeme></lexicon>"
)


def site(**pages):
    return Site({HOME + name.replace("_", "."): text for name, text in pages.items()})


def test_references_cross_formats_and_follow_the_base():
    fetch = Site({HOME + "lib/city": ABNF_HEADER + '$main = $town; public $town = Paris {out="CDG"};'})
    body = 'to <ruleref uri="city"/><tag>out.to=rules.latest()</tag>'
    body += '<ruleref uri="city#town"/><tag>out.via=rules.town</tag>'
    source = xml_text(body, attributes='xml:lang="en" xml:base="lib/" tag-format="semantics/1.0"')
    grammar = load_grammar(source, uri=HOME + "main", fetch=fetch, strict=True)
    assert meaning(grammar, "to paris paris") == {"to": "CDG", "via": "CDG"}
    assert fetch.requests == [HOME + "lib/city"]


def test_documents_may_refer_to_each_other():
    fetch = site(a=ABNF_HEADER + "$main = one [$<b>];", b=ABNF_HEADER + "$main = two [$<a>];")
    assert meaning(load_uri(HOME + "a", fetch=fetch), "one two one") == "one two one"
    assert len(fetch.requests) == 2


def test_a_fragment_activates_a_rule():
    fetch = site(a=ABNF_HEADER + "$main = one; public $other = two; $hidden = three;")
    grammar = load_uri(HOME + "a#other", fetch=fetch)
    assert (grammar.interpret(["one"]), meaning(grammar, "two")) == (None, "two")
    assert grammar.digest != load_uri(HOME + "a", fetch=fetch).digest
    with pytest.raises(GrammarError, match="'hidden' is private"):
        load_uri(HOME + "a#hidden", fetch=fetch, strict=True)


def test_a_builtin_in_a_reference_has_its_meaning_and_its_veto():
    grammar = abnf("$main = on $<builtin:grammar/date> {out.when = rules.date};")
    assert meaning(grammar, "on march third") == {"when": "????0303"}
    assert grammar.interpret(["on february thirtieth"]) is None
    with pytest.raises(GrammarError, match="cannot refer to the dtmf grammar"):
        abnf("$main = $<builtin:dtmf/digits>;")


def test_script_variables_are_not_sent_to_the_server_or_shared_between_loads():
    fetch = Site({HOME + "a?v=1": ABNF_HEADER + "$main = go {out = SWI_vars.n};"})
    first, second = (load_uri(f"{HOME}a?v=1;SWI_vars.n={n}", fetch=fetch) for n in (5, 6))
    assert (meaning(first, "go"), meaning(second, "go")) == ("5", "6")
    assert first.word_graph() is second.word_graph()


def test_jsgf_imports():
    fetch = Site(
        {
            HOME + "com/acme/polite.gram": "#JSGF V1.0; grammar com.acme.polite; public <start> = please;",
            HOME + "verbs.jsgf": "#JSGF V1.0; grammar verbs; public <start> = begin; public <stop> = end;",
        }
    )
    header = "#JSGF V1.0; grammar g; import <com.acme.polite.start>; import <verbs.*>; public <m> = "
    source = header + "<polite.start> <verbs.start> <com.acme.polite.start> <stop>;"
    grammar = load_grammar(source, uri=HOME + "g", fetch=fetch, strict=True)
    assert grammar.match(["please begin please end"]).is_sentence
    with pytest.raises(GrammarError, match="imported from several"):
        load_grammar(header + "<start>;", uri=HOME + "g", fetch=fetch)


@pytest.mark.parametrize(
    ("target", "uri", "cause"),
    [
        ("gone", HOME + "a", "cannot load http://ivr.test/app/gone: HTTP 404"),
        ("gone", "session:form", "is relative"),
        ("file:///grammars/b", HOME + "a", "may not refer to a local file"),
    ],
)
def test_a_reference_that_cannot_be_had(target, uri, cause):
    with pytest.raises(GrammarLoadError, match=cause) as caught:
        abnf(f"$main = $<{target}>;", uri=uri, fetch=site())
    assert (caught.value.uri, caught.value.line) == (uri, 4)


def test_lexicons_inline_and_by_uri():
    source = xml_text("R&amp;D", header=f'<lexicon uri="words"/><metadata>{PLS}</metadata>')
    grammar = load_grammar(source, uri=HOME + "a", fetch=site(words=PLS))
    assert [lexicon.data.decode() for lexicon in grammar.lexicons] == [PLS, PLS]
    with pytest.raises(GrammarLoadError, match="404"):
        load_grammar(source, uri=HOME + "a", fetch=site())
    with pytest.raises(GrammarLoadError, match="words is not a PLS lexicon"):
        load_grammar(source, uri=HOME + "a", fetch=site(words="<html>No lexeme here</html>"))
    assert len(load_grammar(source, uri=HOME + "a", strict=True, lexicons=False).lexicons) == 1


def test_the_same_content_under_another_name_is_compiled_once_and_named_rightly():
    source = "#ABNF 1.0;\nroot $main; $main = cached {out = missing.value};"
    first, second = (load_grammar(source, uri=name) for name in ("session:one", "session:two"))
    assert first.word_graph() is second.word_graph()
    assert first.digest == second.digest
    assert second.warnings[0].uri == "session:two"
    with pytest.raises(SemanticError, match="session:two"):
        second.interpret(["cached"])


def test_a_cached_grammar_follows_what_it_refers_to():
    fetch = site(a=ABNF_HEADER + "$main = say $<b>;", b=ABNF_HEADER + "$main = old;")
    old = load_uri(HOME + "a", fetch=fetch)
    assert load_uri(HOME + "a", fetch=fetch) is old
    fetch.pages[HOME + "b"] = ABNF_HEADER + "$main = new;"
    fetch.requests.clear()
    new = load_uri(HOME + "a", fetch=fetch)
    assert (new.word_graph().tokens, len(fetch.requests)) == (("say", "new"), 2)
    assert new.digest != old.digest
    with pytest.raises(GrammarLoadError):
        load_grammar(fetch.pages[HOME + "a"].encode(), uri=HOME + "a")
    with pytest.raises(GrammarLoadError, match="elsewhere"):
        load_grammar(fetch.pages[HOME + "a"].encode(), uri="http://elsewhere.test/a", fetch=fetch)


def test_calls_that_arrive_together_share_one_compile():
    source = ABNF_HEADER + "$main = " + " | ".join(f"together{number}" for number in range(3000)) + ";"
    barrier = threading.Barrier(6)

    def load(_):
        barrier.wait()
        return load_grammar(source).word_graph()

    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(load, range(6)))) == 1


def test_the_cache_drops_the_least_recently_used():
    cache, grammar = GrammarCache(most_entries=3, most_bytes=100), abnf("$main = a;")
    for key in "abc":
        cache.put(key, Entry(grammar, {}, 30))
    cache.get("a")
    cache.put("d", Entry(grammar, {}, 1))
    assert [key for key in "abcd" if cache.get(key)] == ["a", "c", "d"]
    cache.put("e", Entry(grammar, {}, 95))
    assert [key for key in "acde" if cache.get(key)] == ["d", "e"]
