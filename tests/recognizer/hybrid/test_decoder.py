import random
from itertools import pairwise

import numpy as np
import pytest

from hearline.grammar import GARBAGE_TOKEN, GrammarError
from hearline.recognizer.hybrid import search_graph
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.hybrid.search_graph import build_search_graph, side_by_side
from hearline.recognizer.pronunciation import PAUSE, PHONES
from hearline.recognizer.results import Match
from hearline.recognizer.topology import HESITATION_COLUMN, SCORE_COUNT, SILENCE_STATE, ZERO_COLUMN
from tests.recognizer.hybrid.reference_decoder import reference_search
from tests.samples import abnf

WORD_PENALTY, SKIP_PENALTY, HESITATION_PENALTY, DEPTH = 1.5, 0.75, 0.5, 4
UNPRUNED = SearchOptions(beam=1e5, max_active=10**6, per_state=DEPTH, lattice_beam=1e5)


def random_expansion(rng, depth=3):
    if not depth or rng.random() < 0.2:
        return rng.choice([*"abcdef", *"abcdef", "$GARBAGE"])
    parts = [random_expansion(rng, depth - 1) for _ in range(rng.randint(2, 3))]
    weighted = " | ".join(f"/{rng.uniform(0.1, 5):.2f}/ {part}" for part in parts)
    return rng.choice([f"({' '.join(parts)})", f"({weighted})", f"({weighted}) <1->", f"[{weighted}]"])


def random_pronunciation(rng):
    # Few phones, so that words often begin alike.
    phones = [rng.choice(PHONES[:3]) for _ in range(rng.randint(1, 3))]
    return (*phones, PAUSE, rng.choice(PHONES[:3])) if rng.random() < 0.2 else tuple(phones)


def random_case(seed, frames=12):
    rng = random.Random(seed)
    words = abnf(random_expansion(rng)).grammar.word_graph()
    said = [
        sorted({random_pronunciation(rng) for _ in range(rng.choice([0, 1, 1, 1, 2, 2]))})
        for _ in words.tokens
    ]
    scores = -np.random.default_rng(seed).exponential(2, (frames, SCORE_COUNT)).astype(np.float32)
    scores[:, SILENCE_STATE:] -= 1
    scores[:, ZERO_COLUMN] = 0
    scores[:, HESITATION_COLUMN:] *= rng.choice([0.3, 1])
    return words, said, scores


def search(graph, scores, options=UNPRUNED, weights=(0,), chunks=1):
    decoder = Decoder(graph, weights, options, SKIP_PENALTY)
    for chunk in np.array_split(scores, chunks):
        decoder.advance(chunk)
    return decoder


@pytest.mark.parametrize("seed", range(60))
def test_the_n_best_list_is_the_reference_decoders(seed):
    words, said, scores = random_case(seed)
    expected = reference_search(
        words, said, scores, WORD_PENALTY, SKIP_PENALTY, DEPTH + 1, HESITATION_PENALTY
    )
    graph = build_search_graph(words, said, WORD_PENALTY, hesitation_penalty=HESITATION_PENALTY)
    found = search(graph, scores).sentences(DEPTH)
    assert [each.score for each in found] == pytest.approx([score for score, _ in expected[:DEPTH]], abs=1e-3)
    for sentence in found:
        # Words that sound the same tie, and either may win.
        tied = [timed for score, timed in expected if abs(score - sentence.score) < 1e-3]
        if len(tied) == 1:
            assert [word.word for word in sentence.words] == [word[0] for word in tied[0]]
            # The boundary between two GARBAGEs, or two words that are silent, can lie anywhere.
            if all(said) and (GARBAGE_TOKEN,) * 2 not in pairwise(word.word for word in sentence.words):
                assert [word[:3] for word in sentence.words] == list(tied[0])


@pytest.mark.parametrize("seed", range(10))
def test_chunks_change_nothing_and_pruning_invents_nothing(seed):
    words, said, scores = random_case(seed, frames=60)
    graph, narrow = build_search_graph(words, said, WORD_PENALTY), SearchOptions(beam=12, max_active=20)
    pruned = search(graph, scores, narrow)
    assert search(graph, scores, narrow, chunks=17).sentences(DEPTH) == pruned.sentences(DEPTH)
    best = search(graph, scores).sentences(1)[0].score
    assert all(each.score <= best + 1e-3 for each in pruned.sentences(DEPTH))


def spoken(*phones):
    """Scores for someone who says these phones, three frames each. "_" is silence."""
    states = [
        SILENCE_STATE if phone == "_" else 3 * PHONES.index(phone) + k for phone in phones for k in range(3)
    ]
    scores = np.zeros((len(states), SCORE_COUNT), np.float32)
    scores[:, : SILENCE_STATE + 1] = -6
    scores[np.arange(len(states)), states] = 0
    return scores


def graph_of(body):
    """A word is said as it is spelled: B.IY is two phones."""
    words = abnf(body).grammar.word_graph()
    return build_search_graph(words, [[tuple(token.split("."))] for token in words.tokens], WORD_PENALTY)


def test_a_long_input_outgrows_every_buffer_and_keeps_its_words():
    vocabulary = [f"{a}.{b}.{c}" for a in PHONES[:12] for b in PHONES[12:24] for c in PHONES[24:36]]
    said = random.Random(0).choices(vocabulary, k=150)
    scores = spoken(*".".join(said).split("."))
    decoder = search(
        graph_of(f"({' | '.join(vocabulary)}) <1->"), scores, SearchOptions(max_active=6000), chunks=9
    )
    words = decoder.sentences(1)[0].words
    assert [word[:3] for word in words] == [(word, 9 * i, 9 * i + 9) for i, word in enumerate(said)]


def test_histogram_pruning_bounds_the_tokens():
    vocabulary = [f"{a}.{b}" for a in PHONES for b in PHONES]
    scores = -np.random.default_rng(0).random((30, SCORE_COUNT), np.float32)
    graph = graph_of(f"({' | '.join(vocabulary)}) <1->")
    counts = [
        len(search(graph, scores, SearchOptions(beam=20, max_active=most))._tokens) for most in (200, 10**6)
    ]
    assert 100 < counts[0] < 400 < 4000 < counts[1]


@pytest.mark.parametrize(
    ("phones", "match"),
    [
        (["_"], Match.NONE),
        (["B"], Match.PARTIAL),
        (["B", "IY", "_"], Match.PARTIAL),
        (["B", "IY", "S", "IY", "_"], Match.EXTENSIBLE),
        (["B", "IY", "_", "S", "IY", "D", "IY", "_"], Match.FINAL),
    ],
)
def test_the_leader_says_whether_the_grammar_could_go_on(phones, match):
    assert search(graph_of("B.IY S.IY [D.IY]"), spoken(*phones)).leader()[0] is match


def test_grammars_side_by_side_keep_their_words_and_weights():
    graph = side_by_side([graph_of("B.IY | S.IY"), graph_of("D.IY S.IY"), graph_of("OW | S.IY")])

    def winner(phones, weights):
        best = search(graph, spoken(*phones), weights=weights).sentences(1)[0]
        return best.grammar_index, [word.word for word in best.words]

    assert winner(["D", "IY", "S", "IY"], [0, 0, 0]) == (1, ["D.IY", "S.IY"])
    assert winner(["S", "IY"], [0, 0, -1]) == (0, ["S.IY"])
    assert winner(["S", "IY"], [-1, 0, 0]) == (2, ["S.IY"])


@pytest.mark.parametrize("graph", [lambda: graph_of("$VOID"), lambda: side_by_side([])])
def test_a_search_with_no_sentences_finds_none(graph):
    decoder = search(graph(), spoken("B", "IY"), weights=[0] * len(graph().starts))
    assert (decoder.sentences(5), decoder.leader()[0]) == ([], Match.NONE)


def test_the_limit_on_phones_is_named(monkeypatch):
    monkeypatch.setattr(search_graph, "MAX_PHONES", 3)
    with pytest.raises(GrammarError, match="4 phones; the limit is 3"):
        graph_of("B.IY S.IY")
