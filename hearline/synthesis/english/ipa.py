"""ARPAbet to the IPA that the voice was trained on.

That is what eSpeak's `en` writes: British, although the speaker is American. It has no r after a vowel, so
the voice learnt to say one after the vowels that hide it. Those are kept for where there is an r.
"""

from itertools import pairwise

from hearline.languages.language import Pronunciation
from hearline.synthesis.english.stress import is_vowel

# ruff: noqa: RUF001 (IPA letters look like others on purpose)


def _table(text: str) -> dict[str, str]:
    return dict(entry.split("=") for entry in text.split())


_SOUNDS = _table(
    """AA=ɒ AE=a AH=ʌ AO=ɔː AW=aʊ AY=aɪ EH=ɛ ER=ɜː EY=eɪ IH=ɪ IY=iː OW=əʊ OY=ɔɪ UH=ʊ UW=uː AH0=ə ER0=ə IY0=i
    CH=tʃ DH=ð G=ɡ HH=h JH=dʒ NG=ŋ R=ɹ SH=ʃ TH=θ Y=j ZH=ʒ"""
)
_BEFORE_R = _table("AA=ɑː EH=eə IH=iə IY=iə UH=ʊə AY=aɪə AW=aʊə")
_STRESS = {"1": "ˈ", "2": "ˌ"}


def to_ipa(phones: Pronunciation, is_before_vowel: bool) -> str:
    """One word. Its vowels end in their stress."""
    symbols, phones = [], _without_weak_stress(phones)
    for place, phone in enumerate(phones):
        name, rest = phone.rstrip("012"), phones[place + 1 :]
        vowel_follows = is_vowel(rest[0]) if rest else is_before_vowel
        sound = _SOUNDS.get(phone) or _SOUNDS.get(name) or name.lower()
        if rest[:1] == ("R",) and not (rest[1:] and is_vowel(rest[1]) and name in ("EH", "AA")):
            sound = _BEFORE_R.get(name, sound)
        elif name == "AO" and rest and rest[0] in ("F", "S", "TH", "N", "NG", "G"):
            sound = "ɒ"
        elif phone == "AH0" and (place == 0 or (place > 1 and not rest)):
            sound = "ɐ"
        if name == "ER" and vowel_follows:
            sound += "ɹ"
        elif name == "R" and place and is_vowel(phones[place - 1]) and not vowel_follows:
            sound = ""
        symbols.append(_STRESS.get(phone[-1], "") + sound)
    return "".join(symbols)


def _without_weak_stress(phones: Pronunciation) -> Pronunciation:
    """eSpeak marks no secondary stress beside the primary one, nor on the end of "liberty"."""
    vowels = [place for place, phone in enumerate(phones) if is_vowel(phone)]
    weak = {len(phones) - 1} if phones[-1:] == ("IY2",) else set()
    for pair in pairwise(vowels):
        if {phones[place][-1] for place in pair} == {"1", "2"}:
            weak.update(pair)
    return tuple(phone.replace("2", "0") if place in weak else phone for place, phone in enumerate(phones))
