"""Reads speech corpora in their published layouts, or from a manifest."""

import csv
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hearline.errors import HearlineError
from hearline.manifest import OUT_OF_GRAMMAR, read_manifest

HELD_OUT_PERCENT = 4
_AUDIO_SUFFIXES = {".wav", ".flac", ".ogg", ".mp3"}
SYNTHETIC = "synthetic"
UNNAMED = "unnamed"
"""The speaker where none is given. Never held out: the same voice could be in training."""


class CorpusError(HearlineError):
    """A corpus is missing, or is not laid out as its kind says."""


@dataclass(frozen=True)
class Utterance:
    corpus: str
    name: str
    speaker: str
    words: tuple[str, ...]
    audio: str
    model_labelled: bool = False
    """Whether the words are a recognizer's, and not the corpus's own."""

    @property
    def held_out(self) -> bool:
        """Whole speakers are kept from training, so that settings can be chosen on strangers."""
        lot = zlib.crc32(f"{self.corpus}/{self.speaker}".encode()) % 100
        return self.speaker != UNNAMED and lot < LAYOUTS[self.corpus].held_out_percent


# An utterance's name, speaker, text and audio file.
_Entries = Iterator[tuple[str, str, str, Path]]


def find_files(root: Path, pattern: str) -> list[Path]:
    """In a fixed order, and without the "._" twins that macOS leaves beside files."""
    return sorted(path for path in root.rglob(pattern) if not path.name.startswith("."))


def find_audio(root: Path) -> list[Path]:
    paths = [path for path in find_files(root, "*") if path.suffix.lower() in _AUDIO_SUFFIXES]
    if not paths:
        raise CorpusError(f"{root} holds no audio files")
    return paths


def _lines(path: Path) -> list[str]:
    return [line for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]


def _kaldi_table(path: Path) -> dict[str, str]:
    return {key: " ".join(rest) for key, *rest in map(str.split, _lines(path))}


def _librispeech(root: Path) -> _Entries:
    for transcript in find_files(root, "*.trans.txt"):
        for name, text in _kaldi_table(transcript).items():
            yield name, name.split("-")[0], text, transcript.with_name(f"{name}.flac")


def _common_voice(root: Path) -> _Entries:
    for table in find_files(root, "validated.tsv"):
        clips = table.parent / "clips" if (table.parent / "clips").is_dir() else table.parent
        for row in csv.DictReader(_lines(table), delimiter="\t", quoting=csv.QUOTE_NONE):
            yield row["path"], row["client_id"][:16], row["sentence"], clips / row["path"]
    # The first release names no speakers.
    for table in find_files(root, "cv-valid-*.csv"):
        for row in csv.DictReader(_lines(table)):
            yield row["filename"], UNNAMED, row["text"], table.parent / row["filename"]


def _speech_commands(root: Path) -> _Entries:
    for clip in find_files(root, "*_nohash_*.wav"):
        yield f"{clip.parent.name}/{clip.name}", clip.name.split("_")[0], clip.parent.name, clip


def _speechocean(root: Path) -> _Entries:
    audio, speakers = _kaldi_table(root / "train/wav.scp"), _kaldi_table(root / "train/utt2spk")
    for name, text in _kaldi_table(root / "train/text").items():
        yield name, speakers[name], text, root / audio[name]


def _an4(root: Path) -> _Entries:
    names, texts = _lines(root / "etc/an4_train.fileids"), _lines(root / "etc/an4_train.transcription")
    for name, text in zip(names, texts, strict=True):
        # A letter is spelled, so "A" is never the article.
        spoken = re.sub(r"\b([A-Z])\b", r"\1.", re.sub(r"</?s>|\(.*\)", "", text))
        yield name, Path(name).parent.name, spoken, _first_file(root / "wav" / name, ".wav", ".sph")


def _arctic(root: Path) -> _Entries:
    texts: dict[str, str] = {}
    for prompts in (*root.rglob("cmuarctic.data"), *root.rglob("txt.done.data")):
        texts.update(re.findall(r'\( *(\w+) "(.*)" *\)', prompts.read_text(encoding="utf-8")))
    for clip in find_files(root, "arctic_*.wav"):
        speaker = clip.parent.parent.name if clip.parent.name == "wav" else clip.parent.name
        if clip.stem in texts:
            yield f"{speaker}/{clip.stem}", speaker, texts[clip.stem], clip


def _manifest(path: Path) -> _Entries:
    for row in read_manifest(path):
        if row.text != OUT_OF_GRAMMAR:
            yield str(row.audio.resolve()), row.speaker or UNNAMED, row.text, row.audio


def _first_file(stem: Path, *suffixes: str) -> Path:
    return next((path for suffix in suffixes if (path := stem.with_suffix(suffix)).exists()), stem)


@dataclass(frozen=True)
class Layout:
    entries: Callable[[Path], _Entries]
    credit: str
    licence: str
    weight: float = 1.0
    """How often an hour of it is drawn, against an hour of any other corpus."""
    held_out_percent: int = HELD_OUT_PERCENT
    spells_letters: bool = False
    few_words: bool = False
    """Its sound would tell a network which handful of words to expect."""


LAYOUTS = {
    "librispeech": Layout(
        _librispeech, "LibriSpeech; V. Panayotov, G. Chen, D. Povey, S. Khudanpur", "CC BY 4.0"
    ),
    "common-voice": Layout(_common_voice, "Common Voice; Mozilla and its contributors", "CC0", 1.3),
    "speech-commands": Layout(
        _speech_commands, "Speech Commands; P. Warden, Google", "CC BY 4.0", few_words=True
    ),
    "speechocean762": Layout(
        _speechocean,
        "speechocean762, train part; SpeechOcean and Xiaomi",
        "free for commercial and non-commercial use",
        2.5,
        held_out_percent=8,
    ),
    "an4": Layout(
        _an4, "AN4, train part; Carnegie Mellon University", "BSD-style", 4.0, 8, spells_letters=True
    ),
    "arctic": Layout(
        _arctic, "CMU ARCTIC; J. Kominek, A. Black, Carnegie Mellon University", "BSD-style", 0.4, 0
    ),
    SYNTHETIC: Layout(
        _manifest, "Synthetic answers, said by flite and espeak-ng", "made for this model", 0.5
    ),
    "manifest": Layout(_manifest, "Recordings listed in a manifest", "as their owner gives it"),
}


def plain_words(text: str, spells_letters: bool = False) -> tuple[str, ...]:
    """Lower-case words without punctuation. A period stays only where it marks a spelled letter."""
    pattern = r"\w+(?:'\w+)*" + (r"\.?" if spells_letters else "")
    return tuple(re.findall(pattern, unicodedata.normalize("NFC", text).lower().replace("\u2019", "'")))


def _kind_and_path(spec: str) -> tuple[str, str]:
    kind, _, location = spec.partition("=")
    if kind not in LAYOUTS or not location:
        raise CorpusError(f"corpus {spec!r} is not KIND=PATH with a kind among {', '.join(LAYOUTS)}")
    return kind, location


def read_corpora(specs: Sequence[str], excluded_speakers: frozenset[str] = frozenset()) -> list[Utterance]:
    """The utterances of each `KIND=PATH`. One that lies in several copies of a corpus is taken once."""
    found: dict[tuple[str, str], Utterance] = {}
    for spec in specs:
        kind, location = _kind_and_path(spec)
        layout = LAYOUTS[kind]
        try:
            entries = [entry for entry in layout.entries(Path(location)) if entry[3].is_file()]
        except KeyError as error:
            raise CorpusError(f"{location} is not laid out as {kind}: a table lacks {error}") from error
        except (OSError, ValueError) as error:
            raise CorpusError(f"{location} is not laid out as {kind}: {error}") from error
        if not entries:
            raise CorpusError(f"{location} holds no transcribed audio in the {kind} layout")
        for name, speaker, text, audio in entries:
            words = plain_words(text or "", layout.spells_letters)
            if words and speaker not in excluded_speakers:
                found.setdefault((kind, name), Utterance(kind, name, speaker, words, str(audio)))
    return list(found.values())


def read_untranscribed(
    specs: Sequence[str], transcribed: Sequence[Utterance], excluded_speakers: frozenset[str] = frozenset()
) -> list[Utterance]:
    """The audio files below each `KIND=PATH` that are not among `transcribed`, less held-out speakers'."""
    known = {(each.corpus, Path(each.audio).name) for each in transcribed}
    found = []
    for kind, location in map(_kind_and_path, specs):
        for path in find_audio(Path(location)):
            mark = {"librispeech": "-", "speech-commands": "_"}.get(kind)
            speaker = path.name.split(mark)[0] if mark else UNNAMED
            if (kind, path.name) not in known and speaker not in excluded_speakers:
                found.append(Utterance(kind, path.name, speaker, (), str(path)))
    return [each for each in found if not each.held_out]
