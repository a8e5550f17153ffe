"""Voice enrollment's accuracy and rejection on `digits`, and its cascade against full warping on CMU ARCTIC.

python -m benchmarks.enrollment ../shared/speech ARCTIC NOISE

ARCTIC holds cmuarctic.data and, somewhere below it, the folders bdl and slt. NOISE holds .ogg files.
"""

import argparse
import copy
import re
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.enrollment_voices import CepstralAnalyser, Lines, Voice, two_speakers
from hearline.cli.grammars import load_grammars
from hearline.codecs.files import Audio, read_audio
from hearline.compiled import Pcm
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.manifest import read_manifest
from hearline.recognizer.enrollment.consistency import Enrollment
from hearline.recognizer.enrollment.frames import Analyser
from hearline.recognizer.enrollment.library import Library
from hearline.recognizer.enrollment.matcher import Matcher
from hearline.recognizer.enrollment.phrases import CLASH_THRESHOLD, CONSISTENCY_THRESHOLD, Phrase
from hearline.recognizer.enrollment.recognition import ActivePhrases, PersonalReference
from hearline.recognizer.enrollment.store import PhraseStore
from hearline.recognizer.enrollment.takes import AudioTake
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Candidate, Result

TAKES = 3
THRESHOLD = 0.5
CONTACTS = {
    "ar": "أمي أبي أحمد محمد محمود البيت العمل خالد فاطمة طبيب",
    "cmn": "妈妈 爸爸 公司 医生 张伟 王芳 李娜 回家 老师 学校",
    "de": "Müller Büro Bruder Mutter Jürgen Küche Kirche Arzt Zuhause Oma",
    "el": "μητέρα πατέρας σπίτι γραφείο Γιώργος Μαρία Ελένη Νίκος γιατρός σχολείο",
    "hi": "माँ पापा घर दफ़्तर राहुल राजू दीदी भाई बहन डॉक्टर",
}


def captured(pcm: Pcm) -> Recording:
    return Recording.of_audio(Audio(pcm))


def enroll(library: Library, grammar: str, voice: Voice, checks: Counter) -> None:
    """Every take is kept, whatever the consistency check says of it."""
    for word, takes in voice.items():
        checked, kept = (
            Enrollment(grammar, Phrase(word), 1, least, CLASH_THRESHOLD)
            for least in (CONSISTENCY_THRESHOLD, 0)
        )
        for pcm in takes[:TAKES]:
            verdict = library.judge(checked, captured(pcm))
            checked, kept = verdict.enrollment, kept.adding(verdict.repetition, library.scorer)[0]
            checks.update(["takes", verdict.consistency, *["clashing"] * bool(verdict.clashes)])
        library.commit(kept, replace=True)


def show(name: str, outcomes: list[bool], target: str = "") -> None:
    print(f"{name}: {np.mean(outcomes):.1%} of {len(outcomes)}{target and f' (target: {target})'}")


def is_accepted(heard: list[Candidate]) -> bool:
    return bool(heard) and heard[0].confidence >= THRESHOLD


def digits(recognizer: HybridRecognizer, library: Library, speech: Path, lines: Lines) -> None:
    clips: Voice = {}
    for row in read_manifest(speech / "digits" / "manifest.tsv"):
        clips.setdefault(row.text, []).append(read_audio(row.audio).pcm)
    voices, gap = two_speakers(recognizer, clips)
    print(f"digits: the speakers are model-labelled, and lie {gap:.1f} deviations apart at least")
    commands = load_grammars([str(speech / "commands" / "grammar.grxml")])
    task, checks, found = recognizer.prepare(commands), Counter(), {}

    def note(name: str, outcome: bool) -> None:
        found.setdefault(name, []).append(outcome)

    def beside_commands(phrases: ActivePhrases, pcm: Pcm, heard: list[Candidate]) -> tuple[Result, Result]:
        alone = recognizer.recognize(Audio(pcm), task, ListenOptions(), THRESHOLD)
        return alone, phrases.beside(alone, heard, THRESHOLD, 1)

    for speaker, voice in enumerate(voices):
        words, right = list(voice), []
        lists = {"all": words, "odd": words[::2], "even": words[1::2]}
        active = {}
        for name, listed in lists.items():
            enroll(
                library,
                name := f"{name}-{speaker}",
                {word: voice[word] for word in listed},
                checks if listed is words else Counter(),
            )
            active[name.partition("-")[0]] = ActivePhrases(
                library, [*commands, PersonalReference(name, name)]
            )
        for word, takes in voice.items():
            for pcm in takes[TAKES:]:
                heard = active["all"].hear(captured(pcm))
                right.append(bool(heard) and heard[0].text == word)
                note("right at the default threshold", right[-1] and is_accepted(heard))
                result = beside_commands(active["all"], pcm, heard)[1]
                note("the same, beside the commands grammar", result.to_json()["text"] == word)
                heard = active["all"].hear(captured(lines.other(pcm)))
                note("right on another line, rejection off", bool(heard) and heard[0].text == word)
                without = active["even" if word in lists["odd"] else "odd"]
                note(
                    "accepted, though only five other digits were enrolled",
                    is_accepted(without.hear(captured(pcm))),
                )
        show(f"speaker {speaker + 1}, right", right, "97%")
    for row in read_manifest(speech / "commands" / "manifest.tsv")[::3]:
        if row.text != "<none>":
            pcm = read_audio(row.audio).pcm
            alone, together = beside_commands(active["all"], pcm, active["all"].hear(captured(pcm)))
            note("strangers' commands taken for a digit", together.candidates[:1] != alone.candidates[:1])
    for name, outcomes in found.items():
        show(name, outcomes)
    print(f"{checks['takes']} takes: {checks['inconsistent']} inconsistent, {checks['clashing']} clashing")
    for name, analyser in (
        ("cepstra", CepstralAnalyser(recognizer)),
        ("network outputs", Analyser(recognizer)),
    ):
        for speaker, voice in enumerate(voices):
            show(f"speaker {speaker + 1}, any three takes in a row, by {name}", rotations(analyser, voice))


def rotations(analyser: Analyser, voice: Voice) -> list[bool]:
    frames = [[analyser.template(AudioTake(pcm)) for pcm in takes] for takes in voice.values()]
    right = []
    for first in range(min(map(len, frames))):
        turned = [takes[first:] + takes[:first] for takes in frames]
        matcher = Matcher([takes[:TAKES] for takes in turned])
        right += [
            matcher.nearest(each)[0][0] == word for word, takes in enumerate(turned) for each in takes[TAKES:]
        ]
    return right


def languages(library: Library, lines: Lines) -> None:
    """Synthetic takes vary less than a person's: this shows only that foreign sounds are told apart."""
    if not shutil.which("espeak-ng"):
        print("other languages: left out, for want of espeak-ng")
        return

    def spoken(language: str, word: str) -> Pcm:
        pace, pitch = map(str, random.integers((120, 30), (190, 70)))
        command = ["espeak-ng", "-v", language, "-s", pace, "-p", pitch, "-a", "50", "--stdout", word]
        return read_audio(subprocess.run(command, capture_output=True, check=True).stdout).pcm

    random, right = np.random.default_rng(0), []
    for language, words in CONTACTS.items():
        voice = {word: [spoken(language, word) for _ in range(TAKES + 2)] for word in words.split()}
        enroll(
            library,
            language,
            {word: list(map(lines.quiet, takes)) for word, takes in voice.items()},
            Counter(),
        )
        active = ActivePhrases(library, [PersonalReference(language, language)])
        for word, takes in voice.items():
            for pcm in takes[TAKES:]:
                heard = active.hear(captured(lines.other(pcm)))
                right.append(is_accepted(heard) and heard[0].text == word)
    show("five other languages, synthetic, on another line, right at the default threshold", right)


def arctic_phrases(recognizer: HybridRecognizer, folder: Path, count: int, part: str) -> list[list[Pcm]]:
    """Two or three words from each sentence, as each of the two speakers said them."""
    speakers = [next(folder.rglob(name)) for name in ("bdl", "slt")]
    phrases: dict[str, list[Pcm]] = {}
    for name, text in re.findall(
        rf'\( (arctic_{part}\d+) "(.*)" \)', (folder / "cmuarctic.data").read_text()
    ):
        words = re.findall(r"[a-z']+", text.lower())
        if len(words) < 4 or re.search(r"\d", text):
            continue
        quoted = " ".join(f'"{word}"' for word in words)
        task = recognizer.prepare(
            [ActiveGrammar("", load_grammar(f"#ABNF 1.0; language und; root $a; $a = {quoted};"))]
        )
        first = len(phrases) % (len(words) - 2)
        last = first + 1 + len(phrases) % 2
        cuts = []
        for speaker in speakers:
            audio = read_audio(next(speaker.rglob(f"{name}.wav")))
            timed = recognizer.recognize(audio, task, ListenOptions(), 0).candidates[0].words
            cuts.append(audio.pcm[round(timed[first].start * 8000) : round(timed[last].end * 8000)])
        if min(map(len, cuts)) >= 3200:
            phrases.setdefault(" ".join(words[first : last + 1]), cuts)
        if len(phrases) == count:
            break
    return list(phrases.values())


def cascade(recognizer: HybridRecognizer, library: Library, phrases: list[list[Pcm]], lines: Lines) -> None:
    enrolled, absent = phrases[: -len(phrases) // 8], phrases[-len(phrases) // 8 :]
    analyser = Analyser(recognizer)
    for index, (own, _) in enumerate(enrolled):
        takes = [AudioTake(pcm) for pcm in (lines.quiet(own), lines.other(own, 10), lines.other(own, 10))]
        library.store.put(
            "arctic",
            Phrase(str(index)),
            [(each, analyser.template(each)) for each in takes],
            analyser.fingerprint,
            True,
        )
    grammar = library.grammar("arctic")
    exhaustive = copy.copy(grammar.matcher)
    exhaustive._cascade = None
    seconds = np.mean([len(own) for own, _ in enrolled]) / 8000
    print(f"ARCTIC: {len(enrolled)} phrases of {seconds:.1f} s on average, with three takes each")
    for name, said in (
        ("perturbed copies", [lines.other(own, 15) for own, _ in enrolled]),
        ("the other speaker", [lines.quiet(other) for _, other in enrolled]),
    ):
        frames, cost, right = [analyser.template(AudioTake(pcm)) for pcm in said], {}, {}
        for in_full, matcher in ((True, exhaustive), (False, grammar.matcher)):
            started = time.process_time()
            nearest = [matcher.nearest(each)[0][0] for each in frames]
            cost[in_full] = (time.process_time() - started) / len(frames) * 1000
            right[in_full] = 100 * np.mean(
                [grammar.phrases[at].name == str(index) for index, at in enumerate(nearest)]
            )
        print(
            f"{name}: full warping {right[True]:.1f}% right in {cost[True]:.2f} ms,"
            f" cascade {right[False]:.1f}% in {cost[False]:.2f} ms"
        )
        print(
            f"  {cost[True] / cost[False]:.1f} times faster (target: 3),"
            f" losing {right[True] - right[False]:.2f} points (target: 0.5)"
        )
    active = ActivePhrases(library, [PersonalReference("arctic", "arctic")])
    show(
        "accepted, though not enrolled",
        [is_accepted(active.hear(captured(lines.other(own, 15)))) for own, _ in absent],
    )


def main() -> None:
    options = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in ("speech", "arctic", "noise"):
        options.add_argument(name, type=Path)
    options.add_argument("--model", type=Path, help="a model bundle, in place of the shipped one")
    options.add_argument("--only", choices=("digits", "languages", "arctic"))
    options.add_argument("--phrases", type=int, default=350, help="to enroll; a seventh as many are left out")
    options.add_argument(
        "--part", choices="ab", default="a", help="of ARCTIC's sentences; choose settings on b"
    )
    asked = options.parse_args()
    recognizer = HybridRecognizer(asked.model)
    recognizer.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        library = Library(recognizer, PhraseStore(Path(folder) / "enrollments.db"))
        if asked.only in (None, "digits"):
            digits(recognizer, library, asked.speech, Lines(asked.noise))
        if asked.only in (None, "languages"):
            languages(library, Lines(asked.noise))
        if asked.only in (None, "arctic"):
            phrases = arctic_phrases(recognizer, asked.arctic, asked.phrases * 8 // 7, asked.part)
            cascade(recognizer, library, phrases, Lines(asked.noise))


if __name__ == "__main__":
    main()
