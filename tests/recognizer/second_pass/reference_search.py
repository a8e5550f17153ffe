"""What the search should find, by trying every path through the frames and parsing what it writes."""

from functools import cache
from itertools import product

import numpy as np

from hearline.grammar import GARBAGE_TOKEN


def transcripts(pieces, log_probs):
    """The best score of each sequence of pieces. Each has a flag: whether GARBAGE may take it."""
    blank, best = len(pieces), {}
    kinds = [
        [at for at, piece in enumerate(pieces) if piece.startswith("▁") == first] for first in (True, False)
    ]
    likeliest = [{max(kind, key=row.__getitem__) for kind in kinds} for row in log_probs]
    rows = log_probs.tolist()
    for path in product(range(blank + 1), repeat=len(rows)):
        written = tuple(
            (pieces[piece].replace("▁", " "), piece in likeliest[time])
            for time, piece in enumerate(path)
            if piece != blank and (not time or piece != path[time - 1])
        )
        score = sum(row[piece] for row, piece in zip(rows, path, strict=True))
        best[written] = max(best.get(written, -np.inf), score)
    return best


def reference_search(words, spellings, pieces, log_probs, penalties, hesitations, grammar_weight=1.0):
    """The score of every sentence that fits in the frames."""

    @cache
    def finish(state, owed, rest, unread):
        """`owed` is what is left of a spelling, `rest` of a piece; `unread` are whole pieces."""
        found = {}

        def take(gain, token, *position):
            for tokens, score in finish(*position).items():
                tokens = (token, *tokens) if token else tokens
                found[tokens] = max(found.get(tokens, -np.inf), score + gain)

        text, after = (rest, unread) if rest or not unread else (unread[0][0], unread[1:])
        if text.startswith(" "):
            take(-penalties.extra_space, None, state, owed, text[1:], after)
        if owed:
            if text.startswith(owed[0]):
                take(0, None, state, owed[1:], text[1:], after)
            if owed[0] == " ":
                take(-penalties.missing_space, None, state, owed[1:], rest, unread)
            return found
        if not text and words.is_final(state):
            found[()] = grammar_weight * float(words.final[state])
        if text.startswith(" "):
            for hesitation in hesitations:
                take(-penalties.hesitation, None, state, hesitation, text[1:], after)
        if words.backoff and (shorter := int(words.backoff.target[state])) >= 0:
            take(grammar_weight * float(words.backoff.weight[state]), None, shorter, "", rest, unread)
        for token, target, weight in words.leaving(state):
            gain = grammar_weight * weight
            if token != GARBAGE_TOKEN:
                for spelling, more in spellings(token):
                    take(gain + more, token, target, spelling and f" {spelling}", rest, unread)
            elif not rest:
                gain -= 0 if text.startswith(" ") else penalties.missing_space
                for count, (_, is_likeliest) in enumerate(unread, 1):
                    if not is_likeliest:
                        break
                    take(gain - count * penalties.garbage, token, target, "", "", unread[count:])
        return found

    sentences = {}
    for written, heard in transcripts(pieces, log_probs).items():
        for tokens, score in finish(0, "", "", written).items():
            sentences[tokens] = max(sentences.get(tokens, -np.inf), heard + score)
    return sentences
