"""A plain Viterbi search with no pruning, prefix tree or compiled code. The fast decoder must agree with it.

It walks the word graph itself, so it checks the search graph as well. A place is (arc, pronunciation,
phone, state) inside a word, or ("between", word-graph state), or ("silence", word-graph state), or
("um", word-graph state, frame within it).
"""

from collections import defaultdict

from hearline.grammar import GARBAGE, GARBAGE_TOKEN
from hearline.recognizer import topology
from hearline.recognizer.hybrid.search_graph import UNPAUSED_SHARE
from hearline.recognizer.pronunciation import PAUSE, PHONES

HESITATION_FRAMES = (topology.HESITATION_COLUMN,) * 4 + (topology.HESITATION_END_COLUMN,) * 2


def hmms(phones, nothing_before, nothing_after):
    """For each phone, for each of its states, the columns whose sum is that state's score."""
    if phones == (GARBAGE_TOKEN,):
        return [[[topology.GARBAGE_COLUMN]]]

    def context(index, head, edge, alone):
        if not 0 <= index < len(phones):
            return head + topology.SILENCE if alone else edge
        return edge if phones[index] == PAUSE else head + PHONES.index(phones[index])

    models = []
    for i, phone in enumerate(phones):
        left = context(i - 1, topology.LEFT_COLUMN, topology.EDGE_LEFT_COLUMN, nothing_before)
        right = context(i + 1, topology.RIGHT_COLUMN, topology.EDGE_RIGHT_COLUMN, nothing_after)
        silent = phone == PAUSE
        models.append(
            [[topology.SILENCE_STATE]]
            if silent
            else [[3 * PHONES.index(phone) + k, left, right] for k in range(3)]
        )
    return models or [[[topology.SILENCE_STATE]]]


def reference_search(graph, pronunciations, scores, word_penalty, skip_penalty, depth, hesitation_penalty):
    """The best `depth` sentences, as (score, words), where a word is (token, first frame, last frame + 1)."""
    readings, unpaused = {}, hesitation_penalty * UNPAUSED_SHARE
    for arc, label in enumerate(graph.label):
        choices = [(GARBAGE_TOKEN,)] if label == GARBAGE else pronunciations[label] or [()]
        for choice, phones in enumerate(choices):
            alone = graph.source[arc] not in graph.target, graph.target[arc] not in graph.source
            readings[arc, choice] = phones, hmms(phones, *alone)

    def entries(arc, choice, phone, cost):
        phones, models = readings[arc, choice]
        yield from (((arc, choice, phone, k), cost - skip_penalty * k) for k in range(len(models[phone])))
        if phones[phone : phone + 1] == (PAUSE,):
            yield from entries(arc, choice, phone + 1, cost)

    def moves(place):
        if place[0] == "between":
            for arc, choice in readings:
                if graph.source[arc] == place[1]:
                    yield from entries(arc, choice, 0, graph.weight[arc] - word_penalty)
        if place[0] in ("between", "silence"):
            yield ("silence", place[1]), 0
            yield ("um", place[1], 0), -hesitation_penalty - unpaused * (place[0] == "between")
            return
        if place[0] == "um":
            yield place, 0
            is_last = place[2] + 1 == len(HESITATION_FRAMES)
            yield ("silence", place[1]) if is_last else (*place[:2], place[2] + 1), 0
            return
        arc, choice, phone, state = place
        models = readings[arc, choice][1]
        states = len(models[phone])
        yield from (((*place[:3], k), -skip_penalty * max(k - state - 1, 0)) for k in range(state, states))
        if phone + 1 < len(models):
            yield from entries(arc, choice, phone + 1, -skip_penalty * (states - 1 - state))

    def columns_of(place):
        if place[0] == "um":
            return [HESITATION_FRAMES[place[2]]]
        return (
            [topology.SILENCE_STATE] if place[0] == "silence" else readings[place[:2]][1][place[2]][place[3]]
        )

    def keep(tokens, place, score, words, start):
        said = tuple(word[0] for word in words)
        if said not in tokens[place] or score > tokens[place][said][0]:
            tokens[place][said] = score, words, start

    def best(competitors):
        return sorted(competitors.values(), reverse=True)[:depth]

    tokens = {("between", 0): {(): (0.0, (), 0)}}
    for frame, row in enumerate(scores.tolist()):
        before, tokens = tokens, defaultdict(dict)
        for place, competitors in before.items():
            for to, cost in moves(place):
                columns = columns_of(to)
                for score, words, start in best(competitors):
                    keep(tokens, to, score + cost + sum(row[column] for column in columns), words, start)
        for place, competitors in list(tokens.items()):
            for score, words, start in best(competitors):
                if place[0] == "silence":
                    keep(tokens, ("between", place[1]), score, words, frame + 1)
                elif place[0] == "um":
                    if place[2] + 1 == len(HESITATION_FRAMES):
                        keep(tokens, ("between", place[1]), score - unpaused, words, frame + 1)
                elif place[2] + 1 == len(models := readings[place[:2]][1]):
                    label, skipped = graph.label[place[0]], len(models[-1]) - 1 - place[3]
                    word = GARBAGE_TOKEN if label == GARBAGE else graph.tokens[label], start, frame + 1
                    state = int(graph.target[place[0]])
                    keep(
                        tokens, ("between", state), score - skip_penalty * skipped, (*words, word), frame + 1
                    )
    ended = defaultdict(dict)
    for state in filter(graph.is_final, range(graph.states)):
        for score, words, start in best(tokens.get(("between", state), {})):
            keep(ended, "end", score + graph.final[state], words, start)
    return [(score, words) for score, words, _ in best(ended["end"])]
