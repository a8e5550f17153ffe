"""Draws sentences from a word graph."""


def random_sentence(graph, chance):
    """Every arc is as likely as another, so that the rare ones are met."""
    state, words = 0, []
    while True:
        arcs = graph.leaving(state)
        if graph.is_final(state) and (not arcs or chance.random() < 0.25):
            return words
        word, state, _ = chance.choice(arcs)
        words.append(word)
