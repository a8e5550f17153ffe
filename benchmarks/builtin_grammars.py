"""How soon each builtin is ready, and what the tags of a sentence cost."""

import time

from hearline.grammar import load_grammar, load_uri, semantics
from hearline.grammar.builtins import TYPES

TARGET_MILLISECONDS = 20
WITH_LENGTHS = ("digits?length=4", "digits?length=16", "digits?minlength=4;maxlength=14", "alphanum?length=8")


def main() -> None:
    load_uri("builtin:grammar/digits?length=3")
    print(f"{'builtin:grammar/':34}{'states':>7}{'arcs':>7}{'CPU ms':>8}  (target {TARGET_MILLISECONDS})")
    for name in (*TYPES, *WITH_LENGTHS):
        start = time.process_time()
        graph = load_uri(f"builtin:grammar/{name}").word_graph()
        print(f"{name:34}{graph.states:7}{len(graph.label):7}{(time.process_time() - start) * 1000:8.1f}")

    start = time.perf_counter()
    semantics.warm_up()
    print(f"starting the script workers: {(time.perf_counter() - start) * 1000:.0f} ms")
    grammar = load_grammar(
        "#ABNF 1.0; language en; root $r; $r = ($d {out += rules.d})<1->; $d = one {out = 1};"
    )
    start = time.perf_counter()
    for _ in range(500):
        grammar.interpret(["one"] * 10)
    print(f"a sentence with 20 script tags: {(time.perf_counter() - start) * 2:.1f} ms")


if __name__ == "__main__":
    main()
