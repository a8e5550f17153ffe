"""A model as a word graph: a state for each context that has n-grams of its own, and an arc for each."""

from collections.abc import Sequence

import numpy as np

from hearline.grammar.ngrams.model import BEGIN, END, NEVER, ROOT, NgramModel
from hearline.grammar.ngrams.vocabulary import is_not_speech
from hearline.grammar.word_graph import GARBAGE, Backoff, WordGraph

_LEFT_OUT = -2


def word_graph(model: NgramModel, speakable: Sequence[bool]) -> WordGraph:
    labels, tokens = np.full(len(model.words), _LEFT_OUT, np.int32), list[str]()
    for at, word in enumerate(model.words[END + 1 :], END + 1):
        if is_not_speech(word):
            labels[at] = GARBAGE
        elif speakable[at]:
            labels[at] = len(tokens)
            tokens.append(word)

    # State 0 is the start of a sentence, which no word leads back to. IRSTLM's "<s> <s> a" is out of reach.
    start = 1 + BEGIN
    is_live = (labels[model.word] != _LEFT_OUT) & (model.log_probability > NEVER + 1)
    is_live[[ROOT, start]] = True
    for order in model.orders[1:]:
        is_live[order] &= is_live[model.context[order]]
    is_state = is_live & (np.bincount(model.context, minlength=len(model.keys)) > 0)
    is_state[start] = False
    entries = np.r_[start, np.flatnonzero(is_state)]
    state_of = np.zeros(len(model.keys), np.int32)
    state_of[entries] = np.arange(len(entries))

    # An entry that is no state backs off at once.
    nearest, skipped = np.arange(len(model.keys)), np.zeros(len(model.keys))
    for order in model.orders:
        passing = order.start + np.flatnonzero(~is_state[order])
        nearest[passing] = nearest[model.shorter[passing]]
        skipped[passing] = model.log_backoff[passing] + skipped[model.shorter[passing]]

    is_live[[ROOT, start]] = False
    arcs = np.flatnonzero(is_live)
    arcs = arcs[np.argsort(state_of[model.context[arcs]], kind="stable")]
    source, shorter = state_of[model.context[arcs]], model.shorter[entries]
    return WordGraph(
        tokens=tuple(tokens),
        states=len(entries),
        source=source,
        target=state_of[nearest[arcs]],
        label=labels[model.word[arcs]],
        weight=(model.log_probability + skipped)[arcs].astype(np.float32),
        final=model.follow(entries, np.full(len(entries), END))[1].astype(np.float32),
        first_arc=np.searchsorted(source, np.arange(len(entries) + 1)).astype(np.int32),
        backoff=Backoff(
            np.where(entries == ROOT, -1, state_of[nearest[shorter]]).astype(np.int32),
            (model.log_backoff[entries] + skipped[shorter]).astype(np.float32),
        ),
    )
