"""Short ways to write a grammar and to look at what it accepts."""

from pathlib import Path
from urllib.parse import unquote, urlsplit

from hearline.grammar import Document, GrammarLoadError, load_grammar

ABNF_HEADER = "#ABNF 1.0;\nlanguage en-US;\nroot $main;\n"


def xml_text(body, *, header="", attributes='xml:lang="en-US"'):
    return (
        f'<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" root="main" {attributes}>\n'
        f'{header}<rule id="main" scope="public">{body}</rule>\n</grammar>'
    )


def abnf(rules, **options):
    return load_grammar(ABNF_HEADER + rules, **options)


def tree(grammar, text):
    found = grammar.parse(grammar.tokenize(text))
    return found and found.notation()


def meaning(grammar, text):
    return grammar.interpret(grammar.tokenize(text)).meaning


def graph_sentences(graph, longest):
    """Each sentence of up to so many tokens, with its best weight."""
    found, paths = {}, {((), 0): 0.0}
    for _ in range(longest + 1):
        longer = {}
        for (tokens, state), weight in paths.items():
            if graph.is_final(state):
                found[tokens] = max(found.get(tokens, -1e30), weight + float(graph.final[state]))
            for token, target, more in graph.leaving(state):
                key = ((*tokens, token), target)
                longer[key] = max(longer.get(key, -1e30), weight + more)
        paths = longer
    return {" ".join(tokens): weight for tokens, weight in found.items()}


def fetch_file(uri):
    """Local files only, so that no test can reach the addresses that other people's grammars name."""
    parts = urlsplit(uri)
    path = Path(unquote(parts.path))
    if parts.scheme != "file" or not path.is_file():
        raise GrammarLoadError("not found", uri)
    return Document(path.read_bytes(), uri)


class Site:
    """A Fetch over a dict, which records what it is asked for."""

    def __init__(self, pages):
        self.pages = pages
        self.requests = []

    def __call__(self, uri):
        self.requests.append(uri)
        if uri not in self.pages:
            raise GrammarLoadError("HTTP 404", uri)
        return Document(self.pages[uri].encode(), uri)
