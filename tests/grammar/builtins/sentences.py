"""Draws sentences from a word graph, and gives the shape of each builtin's meanings."""

SHAPES = {
    "alphanum": r"[a-z0-9]+",
    "boolean": "True|False",
    "ccexpdate": r"20\d\d(0\d|1[012])(28|29|30|31)",
    "creditcard": r"\d{13,19}",
    "currency": r"(USD|EUR|GBP)?(0|[1-9]\d*)\.\d\d",
    "date": r"(\d{4}|\?\?\d\d|\?{4})(0[1-9]|1[012]|\?\?)([0-3]\d|\?\?)",
    "digits": r"\d+",
    "number": r"-?\d+(\.\d+)?",
    "phone": r"\d{3,15}(x\d+)?",
    "time": r"(0[1-9]|1[012])[0-5]\d[ap?]|([01]\d|2[0-3])[0-5]\dh",
    "zipcode": r"\d{5}(\d{4})?",
}


def random_sentence(graph, chance):
    """Every arc is as likely as another, so that the rare ones are met."""
    state, words = 0, []
    while True:
        arcs = graph.leaving(state)
        if graph.is_final(state) and (not arcs or chance.random() < 0.25):
            return words
        word, state, _ = chance.choice(arcs)
        words.append(word)
