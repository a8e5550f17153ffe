"""How long grammars take to be ready, and to be refused. Run: python -m benchmarks.grammars"""

import random
import resource
import statistics
import sys
import threading
import time
from collections.abc import Callable
from itertools import count

from hearline.grammar import ActiveGrammar, Grammar, GrammarError, load_grammar, load_uri
from hearline.grammar.builtins import TYPES
from hearline.recognizer.hybrid.engine import HybridRecognizer

ABNF = "#ABNF 1.0;\nlanguage en-US;\nroot $r0;\n"
ONSETS = ["b", "br", "ch", "d", "f", "g", "h", "j", "k", "l", "m", "n", "p", "r", "s", "st", "t", "v", "w"]
RHYMES = ["a", "an", "ar", "e", "el", "en", "er", "i", "ick", "in", "o", "on", "or", "um"]
SERIAL = count()


def xml(body: str, prolog: str = "") -> str:
    return (
        f'{prolog}<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en-US" '
        f'root="main" tag-format="semantics/1.0"><rule id="main">{body}</rule></grammar>'
    )


def names(size: int) -> list[str]:
    """Made-up names, new on each call: most of their words are in no dictionary and no cache."""
    chance = random.Random(next(SERIAL))

    def word(syllables: int) -> str:
        return "".join(chance.choice(ONSETS) + chance.choice(RHYMES) for _ in range(syllables)).title()

    given = [word(2) for _ in range(max(size // 25, 20))]
    family = [word(chance.choice((2, 3))) for _ in range(size // 2)]
    return [f"{chance.choice(given)} {chance.choice(family)}" for _ in range(size)]


def name_list(entries: list[str]) -> str:
    items = (f'<item>{name}<tag>out="{number}";</tag></item>\n' for number, name in enumerate(entries))
    return xml(f"<one-of>{''.join(items)}</one-of>")


def seconds(action: Callable[[], object]) -> float:
    started = time.process_time()
    action()
    return time.process_time() - started


def ready(recognizer: HybridRecognizer, load: Callable[[], Grammar]) -> tuple[float, float]:
    """CPU seconds to load, and in all."""
    started = time.process_time()
    grammar = load()
    loaded = time.process_time()
    recognizer.prepare([ActiveGrammar("benchmark", grammar)])
    return loaded - started, time.process_time() - started


def report(name: str, times: list[tuple[float, float]], target: str) -> float:
    load, total = (1000 * statistics.median(column) for column in zip(*times, strict=True))
    print(f"{name:28}{total:9.1f} ms, of which loading {load:7.1f}   target {target}")
    return total


def small_grammars(recognizer: HybridRecognizer) -> None:
    for kind in TYPES:
        # The fragment changes nothing but the cache key.
        times = [
            ready(recognizer, lambda k=kind: load_uri(f"builtin:grammar/{k}#{next(SERIAL)}"))
            for _ in range(5)
        ]
        report(f"builtin {kind}, uncached", times, "20 ms")
    sources = [name_list(names(100)) for _ in range(9)]
    report(
        "100 names, uncached",
        [ready(recognizer, lambda s=each: load_grammar(s)) for each in sources],
        "20 ms",
    )
    report(
        "100 names, cached", [ready(recognizer, lambda s=each: load_grammar(s)) for each in sources], "20 ms"
    )


def large_grammars(recognizer: HybridRecognizer) -> None:
    sources = [name_list(names(5_000)) for _ in range(3)]
    small = report(
        "5,000 names", [ready(recognizer, lambda s=each: load_grammar(s)) for each in sources], "none"
    )
    entries = names(50_000)
    source = name_list(entries)
    large = report("50,000 names", [ready(recognizer, lambda: load_grammar(source))], "5,000 ms")
    print(f"{'50,000 against 5,000':28}{large / small:9.1f} times   target about 10")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{'peak memory of the process':28}{peak:9.0f} MB   target 500")
    grammar = load_grammar(source)
    each = seconds(lambda: [grammar.interpret(name.split()) for name in entries[::50]]) / len(entries[::50])
    print(f"{'interpret one of 50,000':28}{1000 * each:9.2f} ms   target 1")


def longest_stall(recognizer: HybridRecognizer) -> None:
    """How long a compile can keep another thread, such as the one that serves calls, from running."""
    source = name_list(names(50_000))
    compiling = threading.Thread(target=ready, args=(recognizer, lambda: load_grammar(source)))
    compiling.start()
    worst = 0.0
    while compiling.is_alive():
        started = time.process_time()
        time.sleep(0.001)
        worst = max(worst, time.process_time() - started)
    print(f"{'longest stall beside that':28}{1000 * worst:9.1f} ms   target none")


def refusals() -> None:
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    bombs = {
        "nested repeats": ABNF + "$r0 = ((word<1000>)<1000>)<1000>;",
        "doubling rules": ABNF + "".join(f"$r{n} = $r{n + 1} $r{n + 1};" for n in range(60)) + "$r60 = word;",
        "optional words": ABNF + "$r0 = " + " ".join(f"[w{n}]" for n in range(20_000)) + ";",
        "entities": xml("&e9;", f'<!DOCTYPE grammar [<!ENTITY e0 "word ">{entities}]>'),
        "nesting": xml("<item>" * 100_000 + "word" + "</item>" * 100_000),
        "reference cycle": ABNF + "$r0 = $r1; $r1 = $r0;",
        "many XML words": xml("a " * 8_000_000),
        "many XML items": xml("<item>a</item>" * 1_100_000),
        "many ABNF words": ABNF + "$r0 = " + "a " * 8_000_000 + ";",
    }
    for name, source in bombs.items():
        started = time.process_time()
        try:
            load_grammar(source)
        except GrammarError:
            print(f"{'refuse ' + name:28}{1000 * (time.process_time() - started):9.1f} ms   target 2,000")
        else:
            raise SystemExit(f"{name} was not refused")


def main() -> None:
    print("CPU time")
    recognizer = HybridRecognizer()
    recognizer.warm_up()
    small_grammars(recognizer)
    large_grammars(recognizer)
    longest_stall(recognizer)
    refusals()


if __name__ == "__main__":
    main()
