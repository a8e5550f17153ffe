"""`hearline enroll`: personal grammars, made of a speaker's own recordings."""

import json
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.cli import options
from hearline.cli.personal import Store, User, existing_grammar, open_store
from hearline.recognizer.enrollment.phrases import (
    CLASH_THRESHOLD,
    CONSISTENCY_THRESHOLD,
    MAX_TAKES,
    TAKES_NEEDED,
    EnrollmentError,
    Phrase,
    grammar_name,
)

if TYPE_CHECKING:
    from hearline.recognizer.enrollment.consistency import Enrollment
    from hearline.recognizer.enrollment.library import Library
    from hearline.recognizer.task import Task

enroll = typer.Typer(
    no_args_is_help=True,
    help="Teach phrases by voice, in any language. Recognise them with --grammar personal:NAME.",
)

Grammar = Annotated[str, typer.Argument(metavar="GRAMMAR", help="The name of a personal grammar.")]
PhraseId = Annotated[str, typer.Argument(metavar="PHRASE", help="The phrase's id: the text of its results.")]


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise typer.BadParameter("it must be from 0 to 1")
    return value


@enroll.command()
def add(
    grammar: Grammar,
    phrase: PhraseId,
    audio: Annotated[
        list[Path], typer.Argument(metavar="AUDIO...", readable=False, help="One take in each.")
    ],
    meaning: Annotated[str, typer.Option(help="The meaning of its results, if not the id.")] = "",
    weight: Annotated[float, typer.Option(help="How likely it is, against the other phrases.")] = 1.0,
    replace: Annotated[
        bool, typer.Option("--replace", help="Take the place of a phrase with this id.")
    ] = False,
    confusable: Annotated[
        list[str] | None, typer.Option(metavar="G", help="Refuse a phrase of this grammar. May be repeated.")
    ] = None,
    min_takes: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_TAKES, help=f"Takes that must agree: {TAKES_NEEDED}, or 1 of 1."),
    ] = None,
    consistency_threshold: Annotated[
        float, typer.Option(callback=_fraction, help="Higher asks more of the takes. 0 keeps them all.")
    ] = CONSISTENCY_THRESHOLD,
    clash_threshold: Annotated[
        float, typer.Option(callback=_fraction, help="Higher finds more clashes. 0 finds none.")
    ] = CLASH_THRESHOLD,
    store: Store = None,
    user: User = None,
    model: options.Model = None,
) -> None:
    """Add a phrase from a few recordings of it. The grammar is made if it is new."""
    from hearline.cli.grammars import load_grammars
    from hearline.recognizer.enrollment.consistency import Enrollment
    from hearline.recognizer.models import Models

    if len(audio) > MAX_TAKES:
        raise typer.BadParameter(f"a phrase may have {MAX_TAKES} takes at most", param_hint="AUDIO")
    name, needed = grammar_name(grammar), min_takes or min(TAKES_NEEDED, len(audio))
    enrollment = Enrollment(
        name, Phrase(phrase, meaning, weight), needed, consistency_threshold, clash_threshold
    )
    stored = open_store(store, user)
    if not replace and any(each.name == phrase for each in stored.phrases(name)):
        raise EnrollmentError(f"{name} already has a phrase {phrase}; --replace records it anew")
    models = Models.load(model)
    library = models.personal_grammars(stored)
    commands = models.for_language().prepare_for_recordings(load_grammars(confusable)) if confusable else None
    enrollment = _with_takes(library, enrollment, audio, commands)
    replaced = ", in place of the earlier ones" if library.commit(enrollment, replace) else ""
    print(f"{name}: enrolled {phrase} from {len(enrollment.good)} of {len(audio)} recordings{replaced}")


def _with_takes(
    library: "Library", enrollment: "Enrollment", paths: Sequence[Path], commands: "Task | None"
) -> "Enrollment":
    from hearline.codecs.files import read_audio
    from hearline.recognizer.enrollment.library import UnusableTake
    from hearline.recognizer.recording import MAX_SECONDS, Recording

    verdicts = []
    for path in paths:
        try:
            verdict = library.judge(
                enrollment, Recording.of_audio(read_audio(path, max_seconds=MAX_SECONDS)), commands
            )
        except UnusableTake as error:
            raise EnrollmentError(f"{path}: {error}") from error
        if verdict.confusable:
            raise EnrollmentError(
                f"{path} sounds like the command {verdict.confusable[0]!r}; choose another phrase"
            )
        verdicts.append(verdict)
        enrollment = verdict.enrollment
    clashes: Counter[str] = Counter()
    for path, verdict in zip(paths, verdicts, strict=True):
        if verdict.repetition in enrollment.good:
            clashes.update(verdict.clashes)
        else:
            print(f"hearline: warning: {path} is unlike the other takes, and is left out", file=sys.stderr)
    if clashing := [name for name, count in clashes.items() if 2 * count > len(enrollment.good)]:
        raise EnrollmentError(
            f"{enrollment.phrase.name} clashes with {', '.join(clashing)}; "
            "choose another phrase, or add it anyway with --clash-threshold 0"
        )
    return enrollment


@enroll.command("list")
def list_(
    grammar: Annotated[
        str | None, typer.Argument(metavar="[GRAMMAR]", help="Without it, list the grammars.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    store: Store = None,
    user: User = None,
) -> None:
    """List the personal grammars, or the phrases of one."""
    stored = open_store(store, user)
    rows: list[dict[str, object]]
    if grammar is None:
        found = stored.grammars()
        has_users = any(owner for owner, _ in found)
        rows = [
            {"grammar": name, "phrases": count} | ({"user": owner or ""} if has_users else {})
            for (owner, name), count in found.items()
            if user in (None, owner)
        ]
    else:
        rows = [
            {"phrase": each.name, "meaning": each.meaning or each.name, "weight": each.weight, "takes": takes}
            for each, takes in stored.phrases(existing_grammar(stored, grammar)).items()
        ]
    if rows and not as_json:
        print(*rows[0], sep="\t")
    for row in rows:
        print(json.dumps(row) if as_json else "\t".join(map(str, row.values())))


@enroll.command()
def rename(
    grammar: Grammar,
    phrase: PhraseId,
    new: Annotated[str | None, typer.Argument(metavar="[NEW]", help="Its new id.")] = None,
    meaning: Annotated[str | None, typer.Option(help="Its new meaning.")] = None,
    weight: Annotated[float | None, typer.Option(help="Its new weight.")] = None,
    store: Store = None,
    user: User = None,
) -> None:
    """Change a phrase's id, meaning or weight."""
    if new is None and meaning is None and weight is None:
        raise typer.BadParameter("give a new id, --meaning or --weight")
    stored = open_store(store, user)
    stored.modify(existing_grammar(stored, grammar), Phrase(phrase).name, new, meaning, weight)


@enroll.command()
def delete(
    grammar: Grammar,
    phrase: Annotated[str | None, typer.Argument(metavar="[PHRASE]", help="The phrase's id.")] = None,
    whole: Annotated[bool, typer.Option("--all", help="Delete the whole grammar.")] = False,
    store: Store = None,
    user: User = None,
) -> None:
    """Delete a phrase or a whole grammar, with its recordings."""
    if whole == (phrase is not None):
        raise typer.BadParameter("give either a phrase or --all")
    stored = open_store(store, user)
    name = existing_grammar(stored, grammar)
    if phrase is None:
        stored.delete_grammar(name)
    elif not stored.delete(name, Phrase(phrase).name):
        raise EnrollmentError(f"{name} has no phrase {phrase}")


@enroll.command()
def assign(
    owner: Annotated[
        str, typer.Argument(metavar="USER", help="A name in the server's sip.users, or '' for none.")
    ],
    grammars: Annotated[
        list[str] | None, typer.Argument(metavar="[GRAMMAR]...", help="The grammars to give.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every grammar of no user, or of --user.")] = False,
    store: Store = None,
    user: User = None,
) -> None:
    """Give personal grammars to a SIP user. No other user can then hear or change them."""
    if every == bool(grammars):
        raise typer.BadParameter("give either grammars or --all")
    stored = open_store(store, user)
    names = [grammar_name(each) for each in grammars or ()] or [
        name for present, name in stored.grammars() if present == user
    ]
    stored.assign(names, owner or None)
    print(f"personal grammars given to {owner or 'no user'}: {len(names)}")
