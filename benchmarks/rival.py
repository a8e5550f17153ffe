"""PocketSphinx's error beside ours on the five sets, with rejection off. Needs `pip install pocketsphinx`.

python -m benchmarks.rival ../shared/speech [--model DIR] [--cache DIR]

PocketSphinx takes some minutes, so --cache also keeps what it heard.
"""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path

from benchmarks import speech_sets, sphinx
from hearline.cli.grammars import load_grammars
from hearline.codecs.files import read_audio
from hearline.evaluation.conditions import Condition
from hearline.evaluation.runner import ClipSet
from hearline.evaluation.scoring import Outcome, score
from hearline.progress import track
from hearline.recognizer.interpretation import interpret_text

NAME = f"PocketSphinx {version('pocketsphinx')}"


def _sentences(jsgf: Path, name: str, clips: list[Path], cache: Path | None) -> list[str]:
    digest = hashlib.blake2b(NAME.encode(), digest_size=16)
    for source in (Path(sphinx.__file__), jsgf, *clips):
        digest.update(source.read_bytes())
    kept = cache and cache / f"{digest.hexdigest()}.pocketsphinx.json"
    if kept and kept.exists():
        return list(json.loads(kept.read_bytes()))
    decoder = sphinx.Sphinx(jsgf)
    sentences = [decoder.hear(read_audio(clip).pcm) for clip in track(clips, f"{NAME}, {name}", len(clips))]
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(sentences))
    return sentences


def rival_outcomes(clip_set: ClipSet, cache: Path | None) -> list[Outcome]:
    """On the clips inside the grammar. Its words get their meaning from the same tags as ours."""
    rows = [row for _, row in clip_set.clips if Outcome(row, "", None, 0).in_grammar]
    jsgf, grammars = Path(clip_set.grammars[0]).with_suffix(".jsgf"), load_grammars(clip_set.grammars)
    sentences = _sentences(jsgf, clip_set.name, [row.audio for row in rows], cache)
    return [
        Outcome(row, text, interpret_text(grammars, text).to_json()["meaning"], 1.0)
        for row, text in zip(rows, sentences, strict=True)
    ]


def _error(outcomes: list[Outcome]) -> str:
    scores = score(outcomes, 0)
    if scores.error is None or scores.error_interval is None:
        return "-"
    return "{:.1%} ({:.1%} to {:.1%})".format(scores.error, *scores.error_interval)


def main() -> None:
    asked, g711 = speech_sets.parser(__doc__, with_noise=False).parse_args(), Condition("pcmu")
    print(f"{'':14}{'Hearline':>26}{NAME:>26}")
    with speech_sets.open_runner(asked) as runner:
        for clip_set in speech_sets.read_sets(asked.speech, asked.clips):
            ours = speech_sets.run_whole(runner, clip_set, [g711])[g711].outcomes
            print(f"{clip_set.name:14}{_error(ours):>26}{_error(rival_outcomes(clip_set, asked.cache)):>26}")
    print(
        "Hearline's model heard other speakers of the corpora behind commands, spelling and digit-strings. "
        "PocketSphinx's did not."
    )


if __name__ == "__main__":
    main()
