"""Grammars that a child process compiled are the same as those compiled in place."""

import os
import secrets

import numpy as np
import pytest

from hearline.gateway.jobs.grammar_compiler.pool import Compilers
from hearline.grammar import ActiveGrammar, Document, GrammarError, GrammarLoadError, load_grammar, offload
from hearline.recognizer.hybrid.tasks import TaskBuilder
from tests.gateway.jobs.grammar_compiler.chores import die, own_pid
from tests.gateway.rig import eventually
from tests.gateway.served import is_running
from tests.samples import shipped_recognizer

LIST = "http://grammars.example/list.gram"


class Counting(Compilers):
    runs = 0

    def run(self, work, fetch):
        self.runs += 1
        return super().run(work, fetch)


@pytest.fixture(scope="module")
def pool():
    pool = Counting(None)
    yield pool
    pool.close()


@pytest.fixture
def compilers(pool):
    pool.runs = 0
    offload.send_large_work(pool)
    yield pool
    offload.send_large_work(None)


def abnf(rules, large=False):
    """New to the cache each time."""
    padding = secrets.token_hex(8) + " " * (offload.LARGE_BYTES * large)
    return (
        f"#ABNF 1.0; language en-US; tag-format <semantics/1.0-literals>; root $a; /* {padding} */\n{rules}"
    )


def test_a_small_grammar_is_compiled_in_place(compilers):
    assert load_grammar(abnf("$a = yes | no;")).interpret(["no"]).text == "no"
    assert compilers.runs == 0


def test_a_large_grammar_keeps_its_tags_builtins_and_long_chains_of_rules(compilers):
    chain = "".join(f"$r{n} = $r{n + 1};" for n in range(2000))
    choices = " | ".join(f"item{n} {{number {n}}}" for n in range(300))
    source = abnf(f"$a = $r0 | {choices}; {chain} $r2000 = $<builtin:speech/digits?length=2>;", large=True)
    grammar = load_grammar(source)
    assert compilers.runs == 1
    assert grammar.interpret(["item299"]).meaning == "number 299"
    assert grammar.interpret(["four", "two"]).meaning == "42"
    assert grammar.interpret(["four"]) is None
    assert load_grammar(source).compiled is grammar.compiled


@pytest.mark.parametrize(
    "rules", ["$a = (one | two | three | four) <8000>;", f"$a = {'[one] [two] ' * 200};"]
)
def test_a_short_grammar_that_grows_large_is_handed_over(compilers, rules):
    assert load_grammar(abnf(rules)).match(["one", "two"])
    assert compilers.runs == 1


def test_a_short_grammar_that_refers_to_a_large_one_fetches_it_once(compilers):
    asked = []

    def fetch(uri):
        asked.append(uri)
        return Document(abnf("public $a = paris {fr};", large=True).encode(), uri)

    assert load_grammar(abnf(f"$a = $<{LIST}>;"), fetch=fetch).interpret(["paris"]).meaning == "fr"
    assert (compilers.runs, asked) == (1, [LIST])


def test_errors_keep_their_kind_place_and_cause(compilers):
    def refuse(uri):
        raise GrammarLoadError("HTTP 404", uri)

    def give_up(uri):
        raise InterruptedError(uri)

    with pytest.raises(GrammarError, match=r"^big, line 2: the rule 'b' is not defined"):
        load_grammar(abnf("$a = $b;", large=True), uri="big")
    pid = compilers.run(own_pid, None)
    with pytest.raises(GrammarLoadError, match="HTTP 404") as caught:
        load_grammar(abnf(f"$a = $<{LIST}>;", large=True), fetch=refuse)
    assert caught.value.__cause__.uri == LIST
    with pytest.raises(InterruptedError):
        load_grammar(abnf(f"$a = $<{LIST}>;", large=True), fetch=give_up)
    assert compilers.run(own_pid, None) == pid != os.getpid()


def test_a_large_search_graph_is_the_one_built_in_place(compilers):
    recognizer = shipped_recognizer()
    syllables = [start + end for start in "bdgklmn" for end in ("a", "o")]
    words = [a + b + c for a in syllables for b in syllables for c in syllables]
    active = [ActiveGrammar("", load_grammar(abnf(f"$a = {' | '.join(words)};")))]
    compilers.runs = 0
    there = TaskBuilder(recognizer.settings, recognizer.pronouncer).prepare(active, None).graph
    offload.send_large_work(None)
    here = TaskBuilder(recognizer.settings, recognizer.pronouncer).prepare(active, None).graph
    assert compilers.runs == 1
    assert np.array_equal(there.nodes, here.nodes) and np.array_equal(there.arcs, here.arcs)
    assert there.words == here.words
    assert there.nodes.flags.writeable and there.nodes.flags.aligned  # or the kernels would be compiled again


def test_a_compiler_that_dies_fails_one_grammar_and_an_idle_one_ends():
    pool = Compilers(idle_seconds=0.05)
    with pytest.raises(GrammarError, match="has ended"):
        pool.run(die, None)
    pid = pool.run(own_pid, None)
    eventually(lambda: not is_running(pid))
