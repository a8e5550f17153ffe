"""The network's phones, which are ARPAbet without stress, and other alphabets read as them.

A foreign sound becomes the nearest.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

# ruff: noqa: RUF001 (IPA letters look like others on purpose)

PhoneTable = Mapping[str, list[str]]


class Alphabets(NamedTuple):
    """The phones that each symbol of a lexicon's transcriptions is read as."""

    ipa: PhoneTable
    x_sampa: PhoneTable
    arpabet: PhoneTable
    ups: PhoneTable
    ups_pairs: PhoneTable
    nuance: PhoneTable
    respell: Callable[[str], str]
    """Settles the IPA and X-SAMPA symbols whose sound depends on their place."""


PHONES: tuple[str, ...] = (
    *("AA", "AE", "AH", "AO", "AW", "AY", "B", "CH", "D", "DH", "EH", "ER", "EY"),
    *("F", "G", "HH", "IH", "IY", "JH", "K", "L", "M", "N", "NG", "OW", "OY"),
    *("P", "R", "S", "SH", "T", "TH", "UH", "UW", "V", "W", "Y", "Z", "ZH"),
)
"""Stored pronunciations and the network's outputs are in this order."""
CONFUSABLE = {"M": "N", "TH": "F", "S": "F", "AO": "AA"}
"""Each phone that the telephone band, or many accents, do not tell from another, and that other."""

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

_SAMPA_LETTERS = str.maketrans(
    dict(zip("ɑɐəɛɪɨɔʊøœɥβðɣθʃʒʂʐɲŋʎɾʁ\u0303ʲ", [*"A6@EI1OU29HBDGTSZ", "s`", "z`", *"JNL4R~'"], strict=True))
    | {"ɕ": "s\\", "ʝ": "j\\"}
)


def alphabets_with(phones: Mapping[str, str], aliases: Mapping[str, str]) -> Alphabets:
    """For a language whose own `phones` are named in IPA. `aliases` are other symbols for them."""
    own = {phone: [phone] for phone in phones} | {"ɡ": ["g"]} | {k: v.split() for k, v in aliases.items()}
    # English diphthongs and r-coloured vowels are two sounds elsewhere.
    ipa = {symbol: said for symbol, said in _IPA.items() if symbol[0] not in own or len(symbol) == 1} | own
    in_sampa = {symbol.translate(_SAMPA_LETTERS): said for symbol, said in own.items()}
    sampa = {k: v for k, v in _X_SAMPA.items() if k[0] not in in_sampa or k[1:] in ("\\", "`")} | in_sampa
    return ALPHABETS._replace(ipa=ipa, x_sampa=sampa, nuance=_NUANCE | in_sampa, respell=str)
