"""Reads phonetic transcriptions as our phones; a foreign sound becomes the nearest."""

import re
import unicodedata
from collections.abc import Callable
from itertools import groupby

from hearline.errors import HearlineError
from hearline.grammar.errors import excerpt
from hearline.recognizer.pronunciation.phones import PHONES, Pronunciation

# ruff: noqa: RUF001 (IPA letters look like others on purpose)

# Each row: our phones, then the IPA symbols and the X-SAMPA symbols that are read as them.
_SOUNDS = (
    ("AA", "ɑ ɒ a ɶ", "A Q a &"),
    ("AE", "æ", "{"),
    ("AH", "ə ǝ ʌ ɐ ɘ ɤ ᵊ", "@ V 6 @\\ 7"),
    ("AO", "ɔ", "O"),
    ("AW", "aʊ ɑʊ æʊ au", "aU AU {U au"),
    ("AY", "aɪ ɑɪ ʌɪ ai", "aI AI VI ai"),
    ("EH", "ɛ e", "E e"),
    ("ER", "ɝ ɚ ɜ ɜ˞ ə˞ ɜr ɜɹ ər əɹ ɝr ɝɹ ɚr ɚɹ r̩ ɹ̩ ø œ ɞ", "3 3` @` 3r 3r\\ @r @r\\ r= r\\= 2 9 3\\"),
    ("EY", "eɪ ɛɪ ei", "eI EI ei"),
    ("IH", "ɪ ɨ ᵻ ɩ", "I 1 I\\"),
    ("IY", "i", "i"),
    ("OW", "oʊ əʊ ou o ɵ", "oU @U ou o 8"),
    ("OY", "ɔɪ oɪ ɔi oi", "OI oI Oi oi"),
    ("UH", "ʊ ʏ ᵿ", "U Y U\\"),
    ("UW", "u ʉ ɯ y", "u } M y"),
    ("AA R", "ɑ˞", "A`"),
    ("AO R", "ɔ˞ or oɹ", "O` or or\\"),
    ("EH R", "ɛ˞ eə ɛə eər eəɹ ɛər ɛəɹ", "E` e@ E@ e@r e@r\\ E@r E@r\\"),
    ("AH L", "l̩ ɫ̩", "l= 5="),
    ("AH M", "m̩", "m="),
    ("AH N", "n̩", "n="),
    ("B", "b β", "b B"),
    ("CH", "tʃ ʧ tɕ", "tS ts\\"),
    ("D", "d ɖ ɾ", "d d` 4"),
    ("DH", "ð", "D"),
    ("F", "f ɸ", "f p\\"),
    ("G", "g ɡ ɣ ɢ ɟ", "g G G\\ J\\"),
    ("HH", "h ɦ ħ", "h h\\ X\\"),
    ("JH", "dʒ ʤ dʑ", "dZ dz\\"),
    ("K", "k x χ q c", "k x X q c"),
    ("L", "l ɫ ɬ ɭ", "l 5 K l`"),
    ("L Y", "ʎ", "L"),
    ("M", "m ɱ", "m F"),
    ("N", "n ɳ", "n n`"),
    ("N Y", "ɲ", "J"),
    ("NG", "ŋ ɴ", "N N\\"),
    ("P", "p", "p"),
    ("R", "r ɹ ɻ ʀ ʁ ɽ ˞", "r r\\ r\\` R R\\ r` `"),
    ("S", "s", "s"),
    ("SH", "ʃ ʂ ɕ ç", "S s` s\\ C"),
    ("T", "t ʈ", "t t`"),
    ("T S", "ʦ", ""),
    ("TH", "θ", "T"),
    ("V", "v ʋ", "v P v\\"),
    ("W", "w ʍ ɥ", "w W H"),
    ("Y", "j ʝ", "j j\\"),
    ("Z", "z", "z"),
    ("ZH", "ʒ ʐ ʑ", "Z z` z\\"),
    ("", "ʔ . ˈ ˌ ' , / [ ] ( ) - ‿ | ‖", "? . \" % ' , / [ ] - -\\ | ~ ="),
)
_IPA = {
    unicodedata.normalize("NFD", symbol): phones.split()
    for phones, ipa, _ in _SOUNDS
    for symbol in ipa.split()
}
_X_SAMPA = {symbol: phones.split() for phones, _, sampa in _SOUNDS for symbol in sampa.split()}
# Length, aspiration, ties and other fine detail, but not the marks that the table uses.
_IPA_DETAIL = re.compile("[:ːˑʰʲʷˠˤʼ˥-˩\u200b-\u200d]|(?![\u0327\u0329])[\u0300-\u036f]")
# British dictionaries write "bed" with a plain e, but a long or final one is the vowel of "day".
_CLOSE_E = re.compile(r"e(?:[:ː]|(?=[/\]]?$))")
_X_SAMPA_DETAIL = re.compile(r":\\?|(?<=t)_(?=S)|(?<=d)_(?=Z)|_.")

_ARPABET = {phone: [phone] for phone in PHONES} | {
    "AX": ["AH"],
    "AXR": ["ER"],
    "IX": ["IH"],
    "UX": ["UW"],
    "DX": ["D"],
    "NX": ["N"],
    "H": ["HH"],
    "EL": ["AH", "L"],
    "EM": ["AH", "M"],
    "EN": ["AH", "N"],
    "WH": ["W"],
    "Q": [],
    "": [],
}


def _table(rows: str) -> dict[str, list[str]]:
    """From `symbol=PHONE+PHONE`, with spaces between."""
    pairs = (row.partition("=") for row in rows.split())
    return {symbol: phones.split("+") if phones else [] for symbol, _, phones in pairs}


# Microsoft's Universal Phone Set, where it is not ARPAbet. Two symbols together make one sound.
_UPS = _ARPABET | _table(
    "I=IY U=UW O=OW E=EY A=AA Q=AA EI=EY AI=AY AU=AW OI=OY J=Y Y=UW RA=R RR=R ERR=ER AEX=AH GT= X=K NJ=N+Y "
    "TS=T+S AOX=AO+R EHX=EH+R IYX=IH+R UWX=UH+R OWX=OW+AH S1= S2= .= LNG= HLG= NAS= ASP= SYL= _&= _|= _||="
)
_UPS_PAIRS = _table(
    "AX,R=ER AX,RA=ER AX,RHO=ER ER,R=ER ER,RA=ER ER,RHO=ER O,UH=OW O,U=OW E,I=EY E,IH=EY EH,I=EY "
    "A,I=AY A,IH=AY AA,I=AY A,UH=AW A,U=AW AA,UH=AW AO,I=OY AO,IH=OY T,SH=CH D,ZH=JH"
)
# Nuance's US English, where it is not X-SAMPA. The long ones are how its own dictionaries spell letters.
_NUANCE = _X_SAMPA | _table(
    "a=AE eY=EY aY=AY QY=OY OY=OY aW=AW @W=OW 3:=ER eeYi=EY aaYi=AY O@Wu=OW #=",
)


class AlphabetError(HearlineError):
    """A transcription, or the name of its alphabet, cannot be read."""


def _longest_first(text: str, table: dict[str, list[str]], alphabet: str) -> Pronunciation:
    phones: list[str] = []
    for run in text.split():
        start = 0
        while start < len(run):
            symbol = next(
                (run[start:end] for end in range(start + 4, start, -1) if run[start:end] in table), ""
            )
            if not symbol:
                raise AlphabetError(f"{run[start]!r} is not a known {alphabet} symbol")
            phones += table[symbol]
            start += len(symbol)
    return tuple(phones)


def _read_ipa(text: str) -> Pronunciation:
    text = _CLOSE_E.sub("ei", unicodedata.normalize("NFD", text))
    return _longest_first(_IPA_DETAIL.sub("", text), _IPA, "IPA")


def _read_x_sampa(text: str) -> Pronunciation:
    text = _CLOSE_E.sub("ei", text).replace("_=", "=")
    return _longest_first(_X_SAMPA_DETAIL.sub("", text), _X_SAMPA, "X-SAMPA")


def _read_nuance(text: str) -> Pronunciation:
    """A symbol is doubled to make its sound longer."""
    phones = _longest_first(text.replace("#sil#", " "), _NUANCE, "Nuance")
    return tuple(phone for phone, _ in groupby(phones))


def _read_arpabet(text: str) -> Pronunciation:
    """Microsoft's older SAPI set is the same, with marks of its own."""
    phones: list[str] = []
    for symbol in text.split():
        name = symbol.upper().strip("012.-&_,!?")
        if name not in _ARPABET:
            raise AlphabetError(f"{excerpt(symbol)} is not an ARPAbet phone")
        phones += _ARPABET[name]
    return tuple(phones)


def _read_ups(text: str) -> Pronunciation:
    phones: list[str] = []
    left = text.upper().replace("+", " + ").split()[::-1]
    while left:
        symbol = left.pop()
        is_joined = left[-1:] == ["+"]
        if is_joined:
            left.pop()
        pair = _UPS_PAIRS.get(f"{symbol},{left[-1]}") if left else None
        if pair and (is_joined or pair == ["ER"]):
            phones += pair
            left.pop()
        elif symbol in _UPS:
            phones += _UPS[symbol]
        else:
            raise AlphabetError(f"{excerpt(symbol)} is not a known UPS phone")
    return tuple(phones)


def phone_reader(alphabet: str) -> Callable[[str], Pronunciation]:
    """PLS names only "ipa". Vendors spell the others in many ways, such as "x-cmu" and "cmu-arpabet"."""
    name = alphabet.strip().lower()
    if name in ("ipa", "x-ipa"):
        return _read_ipa
    if "nuance" in name:
        return _read_nuance
    if name.endswith("ups"):
        return _read_ups
    if name.endswith("sampa"):
        return _read_x_sampa
    if "arpa" in name or "cmu" in name or name.endswith("sapi"):
        return _read_arpabet
    raise AlphabetError(f"the alphabet {excerpt(alphabet)} is not supported: use ipa, x-sampa or x-arpabet")
