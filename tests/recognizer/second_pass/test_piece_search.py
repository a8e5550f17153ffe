import random
import string

import numpy as np
import pytest

from hearline.grammar import GARBAGE_TOKEN, GrammarError, load_grammar, load_uri
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.recognizer.second_pass import piece_graph
from hearline.recognizer.second_pass.piece_graph import Penalties, PieceGraph
from hearline.recognizer.second_pass.piece_search import Pruning, align, search
from tests.recognizer.second_pass.reference_search import reference_search
from tests.samples import abnf

UNPRUNED = Pruning(beam=1e9, max_active=5000)
PENALTIES = Penalties(hesitation=0.7, missing_space=0.4, extra_space=0.9, garbage=1.1)
FEW_PIECES = ["▁", "▁x", "▁y", "▁xy", "▁yxx", "x", "y", "xy", "yy"]
PIECES = [
    "<unk>",
    *("▁", *string.ascii_lowercase, *(f"▁{letter}" for letter in string.ascii_lowercase)),
    *("▁one", "▁two", "▁three", "▁four", "▁five", "▁six", "▁yes", "▁no", "▁uh", "▁ice", "▁ab", "▁the"),
    *("cre", "am", "▁cre", "▁please"),
]


def as_written(token):
    return [("" if token in ",;" else token, 0.0)]


def frames_of(text):
    """A frame for each piece, `_` being the blank. Every other column is 12 lower."""
    columns = [len(PIECES) if piece == "_" else PIECES.index(piece) for piece in text.split()]
    log_probs = np.full((len(columns), len(PIECES) + 1), -12, np.float32)
    log_probs[np.arange(len(columns)), columns] = 0
    return log_probs


def heard(body, text, n_best=1):
    graph = PieceGraph(abnf(body).grammar.word_graph(), as_written, PIECES, PENALTIES)
    return search(graph, frames_of(text), n_best)


def random_expansion(rng, depth=2):
    if not depth or rng.random() < 0.1:
        return rng.choice([*"abcd", *"abcd", "$GARBAGE"])
    parts = [random_expansion(rng, depth - 1) for _ in range(rng.randint(2, 3))]
    weighted = " | ".join(f"/{rng.uniform(0.1, 5):.2f}/ {part}" for part in parts)
    return rng.choice([f"({' '.join(parts)})", f"({weighted})", f"({weighted}) <1->", f"[{weighted}]"])


def random_words(rng, seed):
    if seed % 4:
        return abnf(random_expansion(rng)).grammar.word_graph()
    sentences = [rng.choices("abcd", k=rng.randint(1, 4)) for _ in range(8)]
    return load_grammar("\n".join(Arpa(estimate(sentences, 3)).lines())).word_graph()


def random_case(seed):
    rng = random.Random(seed)
    words = random_words(rng, seed)
    texts = ["x", "y", "xy", "yx", "xx", "x y", "yxx", "xyy", "y xy", "q"]
    written = {
        token: [(text, -rng.random()) for text in rng.sample(texts, rng.choice([0, 1, 1, 2, 2, 3]))]
        for token in words.tokens
    }
    pieces = ["▁x", "y", *rng.sample([each for each in FEW_PIECES if each not in ("▁x", "y")], 3)]
    log_probs = -np.random.default_rng(seed).exponential(2, (rng.randint(1, 4), 6)).astype(np.float32)
    return words, written.__getitem__, pieces, log_probs, PENALTIES, ["yy", "xyx"][: seed % 3]


@pytest.mark.parametrize("seed", range(80))
def test_the_search_finds_what_trying_every_path_finds(seed):
    words, spellings, pieces, log_probs, *options = case = random_case(seed)
    weight = (1.0, 0.3, 2.0)[seed % 5 % 3]
    expected = reference_search(*case, weight)
    found = search(PieceGraph(words, spellings, pieces, *options), log_probs, 5, weight, UNPRUNED)
    scores = [each.acoustic + weight * each.grammar for each in found]
    assert scores == pytest.approx(sorted(expected.values(), reverse=True)[:5], abs=1e-4)
    assert scores == pytest.approx([expected[each.tokens] for each in found], abs=1e-4)
    assert len({each.tokens for each in found}) == len(found)
    for each in found:
        aligned = align(each.tokens, spellings, pieces, log_probs, *options)
        assert (aligned.tokens, aligned.acoustic) == (each.tokens, pytest.approx(each.acoustic, abs=1e-4))
        assert all(0 <= start < end <= len(log_probs) for start, end in each.spans)
        assert list(each.spans) == sorted(each.spans)


def test_words_have_their_frames_and_hesitations_are_not_reported():
    text = "_ ▁uh _ ▁one ▁one _ ▁uh ▁t _ w o _ ▁uh"
    [found] = heard("(one | two) <1->", text)
    assert (found.tokens, found.spans) == (("one", "two"), ((3, 5), (7, 11)))
    assert found.acoustic == pytest.approx(-3 * PENALTIES.hesitation)
    assert found.shortfalls == (0, 0)


def test_a_piece_counts_twice_only_across_a_blank():
    assert heard("one <1->", "▁one ▁one")[0].tokens == ("one",)
    assert heard("one <1->", "▁one _ ▁one")[0].tokens == ("one", "one")


def test_the_shortfall_falls_on_the_word_that_was_not_said():
    [found] = heard("one two three", "▁one _ ▁six _ ▁three")
    assert (found.spans[1], found.shortfalls, found.acoustic) == ((2, 3), (0, 12, 0), -12)


def test_word_boundaries_are_soft():
    assert heard("ice cream", "▁ice cre am")[0].acoustic == pytest.approx(-PENALTIES.missing_space)
    assert heard("icecream", "▁ice ▁cre am")[0].acoustic == pytest.approx(-PENALTIES.extra_space)
    [found] = heard("(a | b | c) <1->", "_ ▁ab ▁ab _ c")
    assert (found.tokens, found.spans) == (("a", "b", "c"), ((1, 3), (1, 3), (4, 5)))


def test_garbage_takes_any_pieces():
    [found] = heard("$GARBAGE yes $GARBAGE", "_ ▁the ▁the <unk> _ ▁yes _ ▁please _")
    assert found.tokens == (GARBAGE_TOKEN, "yes", GARBAGE_TOKEN)
    assert found.spans == ((1, 4), (5, 6), (7, 8))
    assert found.acoustic == pytest.approx(-3 * PENALTIES.garbage)


def test_silent_tokens_take_no_frames():
    [found] = heard('"," yes "," ";" please ","', "▁yes ▁please")
    assert found.tokens == (",", "yes", ",", ";", "please", ",")
    assert (found.spans, found.acoustic) == (((0, 0), (0, 1), (1, 1), (1, 1), (1, 2), (2, 2)), 0)
    assert heard('(yes | "," | ";") <1->', "▁yes")[0].acoustic == 0


@pytest.mark.parametrize("length", [1, 3, 5, 16])
def test_a_sentence_of_the_wrong_length_is_still_found_far_outside_the_beam(length):
    words = load_uri(f"builtin:grammar/digits?length={length}").word_graph()
    log_probs = frames_of("_ ▁one _ _ ▁two _ _ ▁three _ _ ▁four" + " _" * 30)
    found = search(PieceGraph(words, as_written, PIECES), log_probs, 3)
    assert [len(each.tokens) for each in found] == [length] * 3
    assert found[0].acoustic == -12 * abs(length - 4)


def test_one_name_is_found_among_many():
    rng = random.Random(1)
    names = sorted({tuple("".join(rng.choices("abdeiklmno", k=k)) for k in (4, 7)) for _ in range(3000)})
    graph = PieceGraph(abnf(" | ".join(map(" ".join, names))).grammar.word_graph(), as_written, PIECES)
    for name in rng.sample(names, 10):
        pieces = [piece for word in name for piece in (f"▁{word[0]}", *word[1:])]
        pieces[0] = pieces[5] = "z"
        assert search(graph, frames_of(" _ ".join(pieces)), 3)[0].tokens == name


def test_nothing_is_found_where_no_sentence_fits():
    assert heard("$VOID", "▁yes") == []
    assert heard("one two three", "▁one ▁two") == []
    assert heard("yes", "") == []
    assert align(["yes"], lambda _: [], PIECES, frames_of("▁yes")) is None
    assert align([], as_written, PIECES, frames_of("_ ▁yes")).acoustic == -12


def test_the_blank_may_be_listed_and_bad_frames_are_refused():
    log_probs = frames_of("▁yes _")
    log_probs[log_probs < 0] = -np.inf
    assert align(["yes"], as_written, [*PIECES, "<pad>"], log_probs).acoustic == 0
    with pytest.raises(ValueError, match="do not fit"):
        align(["yes"], as_written, PIECES, log_probs[:, 1:])
    with pytest.raises(ValueError, match="NaN"):
        align(["yes"], as_written, PIECES, log_probs * np.nan)


def test_a_grammar_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(piece_graph, "MAX_CHARACTERS", 40)
    with pytest.raises(GrammarError, match="the limit is 40"):
        heard("please <10>", "▁yes")
