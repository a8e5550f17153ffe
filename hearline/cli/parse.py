"""`hearline parse`: text or DTMF digits through grammars, with no audio."""

import json
import math
import sys
from dataclasses import replace
from typing import Annotated

import typer

from hearline.cli import options
from hearline.errors import HearlineError
from hearline.recognizer.results import Result


def parse(
    texts: Annotated[
        list[str], typer.Argument(metavar="TEXT...", help="Each is a sentence, or DTMF digits.")
    ],
    grammar: Annotated[
        list[str], typer.Option("--grammar", "-g", help="A path, a URL or a builtin: URI. May be repeated.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each input.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse what the specifications forbid.")] = False,
    weight: Annotated[
        list[float] | None, typer.Option(help="One for each --grammar, in order. The heavier match wins.")
    ] = None,
    tree: Annotated[bool, typer.Option("--tree", help="Print the parse tree, and run no tags.")] = False,
    language: options.Language = None,
) -> None:
    """Show what text or DTMF digits mean in a grammar, with no audio."""
    from hearline.cli.grammars import load_grammars, with_paths
    from hearline.grammar import in_language
    from hearline.recognizer.interpretation_text import interpret_text, ranked_parses

    if weight and (len(weight) != len(grammar) or not all(0 < each < math.inf for each in weight)):
        raise typer.BadParameter("give one positive number for each --grammar", param_hint="--weight")
    if tree and as_json:
        raise typer.BadParameter("it cannot be used with --json", param_hint="--tree")
    try:
        active = load_grammars(grammar, strict, lexicons=False, weights=weight or ())
        active = [replace(each, grammar=in_language(each.grammar, language)) for each in active]
    except HearlineError as error:
        for _ in texts if as_json else ():
            print(json.dumps(Result("error", error=str(error)).to_json()))
        raise

    failed = False
    for text in map(as_typed, texts):
        try:
            if tree:
                print(next((found.notation() for _, found in ranked_parses(active, text)), "REJECT"))
                continue
            result = interpret_text(active, text)
        except HearlineError as error:
            failed = True
            result = Result("error", error=with_paths(str(error)))
            print(f"hearline: {result.error}", file=sys.stderr)
        name_grammar = len({each.name for each in active}) > 1
        print(json.dumps(result.to_json()) if as_json else _line(text, result, name_grammar), flush=True)
    if failed:
        raise typer.Exit(1)


def as_typed(argument: str) -> str:
    """In an ASCII locale Python passes UTF-8 arguments on as escaped bytes."""
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _line(text: str, result: Result, name_grammar: bool) -> str:
    if not result.candidates:
        return f"{text}: {result.status}"
    best = result.candidates[0]
    line = f"{text}: {json.dumps(best.meaning, ensure_ascii=False)}"
    return f"{line} ({best.grammar})" if name_grammar else line
