"""CMUdict to the bundle's dictionary and grapheme-to-phoneme model."""

import re
from pathlib import Path

from hearline.languages.language import Pronunciation
from hearline.recognizer.checksums import CHECKSUMS_FILE, write_checksums
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.recognizer.pronunciation.g2p import Guesser
from hearline.recognizer.pronunciation.phones import PHONES
from hearline.recognizer.pronunciation.storage import PronunciationDataError
from hearline.text import decode_text
from hearline.training.graphones import train_g2p
from hearline.training.variants import unstressed, with_variants

NOTICE_FILE = "LICENSE.cmudict"
_SHIPPED_NOTICE = Path(__file__).parents[1] / "model" / NOTICE_FILE
_VARIANT_NUMBER = re.compile(r"\(\d+\)$")


def read_cmudict(path: Path) -> dict[str, list[Pronunciation]]:
    """Read cmudict-0.7b, cmudict.dict or a Sphinx dictionary. Stress marks are dropped."""
    return _without_stress(_read_with_stress(path))


def _without_stress(marked: dict[str, list[Pronunciation]]) -> dict[str, list[Pronunciation]]:
    return {word: list(dict.fromkeys(map(unstressed, ways))) for word, ways in marked.items()}


def _read_with_stress(path: Path) -> dict[str, list[Pronunciation]]:
    try:
        text, _ = decode_text(path.read_bytes())
    except OSError as error:
        raise PronunciationDataError(f"cannot read {path}: {error.strerror}") from error
    known = set(PHONES)
    entries: dict[str, list[Pronunciation]] = {}
    for number, line in enumerate(text.splitlines(), 1):
        fields = line.partition(" #")[0].split()
        if not fields or line.startswith((";;;", "##", "# ")):
            continue
        word = _VARIANT_NUMBER.sub("", fields[0]).lower()
        phones = tuple(phone.upper() for phone in fields[1:])
        if not phones:
            raise PronunciationDataError(f"{path}, line {number}: {word!r} has no phones")
        if unknown := set(unstressed(phones)) - known:
            raise PronunciationDataError(f"{path}, line {number}: {min(unknown)!r} is not an ARPAbet phone")
        entries.setdefault(word, []).append(phones)
    if not entries:
        raise PronunciationDataError(f"{path} holds no words")
    return entries


def build_pronunciations(cmudict: Path, bundle_dir: Path) -> None:
    marked = _read_with_stress(cmudict)
    guesser = train_g2p(_without_stress(marked))
    bundle_dir.mkdir(parents=True, exist_ok=True)
    (bundle_dir / NOTICE_FILE).write_bytes(_SHIPPED_NOTICE.read_bytes())
    guesser.save(bundle_dir)
    Dictionary.from_entries(with_variants(marked, Guesser(guesser))).save(bundle_dir)
    if (bundle_dir / CHECKSUMS_FILE).exists():
        write_checksums(bundle_dir)
