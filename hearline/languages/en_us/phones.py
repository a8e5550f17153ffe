"""ARPAbet without stress, and other alphabets read as it. A foreign sound becomes the nearest."""

import re
import unicodedata
from functools import partial

from hearline.languages.language import Alphabets, Pronunciation

# ruff: noqa: RUF001 (IPA letters look like others on purpose)

PHONES: tuple[str, ...] = (
    *("AA", "AE", "AH", "AO", "AW", "AY", "B", "CH", "D", "DH", "EH", "ER", "EY"),
    *("F", "G", "HH", "IH", "IY", "JH", "K", "L", "M", "N", "NG", "OW", "OY"),
    *("P", "R", "S", "SH", "T", "TH", "UH", "UW", "V", "W", "Y", "Z", "ZH"),
)
_ALSO_SAID: dict[str, list[Pronunciation]] = {
    "kilo": [("K", "IY", "L", "OW")],
    "oscar": [("AA", "S", "K", "ER")],
    "papa": [("P", "AH", "P", "AA")],
    "quebec": [("K", "EH", "B", "EH", "K")],
}
"""Usual ways to say the spelling alphabet, which the CMU dictionary lacks."""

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
# British dictionaries write "bed" with a plain e, but a long or final one is the vowel of "day".
_CLOSE_E = re.compile(r"e(?:[:ː]|(?=[/\]]?$))")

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

ALPHABETS = Alphabets(_IPA, _X_SAMPA, _ARPABET, _UPS, _UPS_PAIRS, _NUANCE, partial(_CLOSE_E.sub, "ei"))


def pronunciations(word: str, listed: list[Pronunciation]) -> list[Pronunciation]:
    return listed + _ALSO_SAID[word] if listed and word in _ALSO_SAID else listed
