"""Words whose sound depends on the words beside them."""

from hearline.languages.language import Pronunciation


def _table(text: str) -> dict[str, list[Pronunciation]]:
    entries = (entry.split(maxsplit=1) for entry in text.split(","))
    return {word: [tuple(way.split()) for way in ways.split("|")] for word, ways in entries}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# As a noun or an adjective, and then as a verb.
_PAIRS = _table(
    """address AE1 D R EH2 S|AH0 D R EH1 S, abuse AH0 B Y UW1 S|AH0 B Y UW1 Z, close K L OW1 S|K L OW1 Z,
    conduct K AA1 N D AH2 K T|K AH0 N D AH1 K T, conflict K AA1 N F L IH0 K T|K AH0 N F L IH1 K T,
    console K AA1 N S OW0 L|K AH0 N S OW1 L, contest K AA1 N T EH0 S T|K AH0 N T EH1 S T,
    contract K AA1 N T R AE2 K T|K AH0 N T R AE1 K T, convert K AA1 N V ER0 T|K AH0 N V ER1 T,
    decrease D IY1 K R IY2 S|D IH0 K R IY1 S, desert D EH1 Z ER0 T|D IH0 Z ER1 T,
    excuse IH0 K S K Y UW1 S|IH0 K S K Y UW1 Z, extract EH1 K S T R AE2 K T|IH0 K S T R AE1 K T,
    import IH1 M P AO0 R T|IH0 M P AO1 R T, increase IH1 N K R IY2 S|IH0 N K R IY1 S,
    insert IH1 N S ER2 T|IH0 N S ER1 T, live L AY1 V|L IH1 V, object AA1 B JH EH0 K T|AH0 B JH EH1 K T,
    permit P ER1 M IH2 T|P ER0 M IH1 T, present P R EH1 Z AH0 N T|P R IH0 Z EH1 N T,
    produce P R OW1 D UW0 S|P R AH0 D UW1 S, progress P R AA1 G R EH2 S|P R AH0 G R EH1 S,
    project P R AA1 JH EH0 K T|P R AH0 JH EH1 K T, record R EH1 K ER0 D|R IH0 K AO1 R D,
    refund R IY1 F AH2 N D|R IH0 F AH1 N D, refill R IY1 F IH2 L|R IY0 F IH1 L,
    refuse R EH1 F Y UW2 S|R IH0 F Y UW1 Z, reject R IY1 JH EH0 K T|R IH0 JH EH1 K T,
    resume R EH1 Z AH0 M EY2|R IH0 Z UW1 M, subject S AH1 B JH IH0 K T|S AH0 B JH EH1 K T,
    suspect S AH1 S P EH2 K T|S AH0 S P EH1 K T, transfer T R AE1 N S F ER0|T R AE0 N S F ER1,
    update AH1 P D EY2 T|AH0 P D EY1 T, upgrade AH1 P G R EY2 D|AH0 P G R EY1 D, use Y UW1 S|Y UW1 Z,
    wind W IH1 N D|W AY1 N D, tear T IH1 R|T EH1 R,
    alternate AO1 L T ER0 N AH0 T|AO1 L T ER0 N EY2 T, associate AH0 S OW1 S IY0 AH0 T|AH0 S OW1 S IY0 EY2 T,
    duplicate D UW1 P L AH0 K AH0 T|D UW1 P L AH0 K EY2 T, estimate EH1 S T AH0 M AH0 T|EH1 S T AH0 M EY2 T,
    graduate G R AE1 JH UW0 AH0 T|G R AE1 JH UW0 EY2 T, separate S EH1 P R AH0 T|S EH1 P ER0 EY2 T"""
)
_USUALLY_VERBS = _words("close conduct convert excuse insert produce refuse reject resume use tear lives")
_BEFORE_VERB = _words(
    """to please will would can cannot could shall should may might must i we you they he she who not don't
    doesn't didn't can't won't couldn't i'll we'll you'll let's"""
)
_BEFORE_NOUN = _words(
    "a an the your our my his her their its any no each every another of for in on by new very too so how"
)
_AFTER_VERB = _words("a an the your our my his her their this that these those it them me us you")
_BE = _words("be been being is are was were")
_BEFORE_PARTICIPLE = _BE | _words("have has had i've you've we've haven't hasn't already he she")
_READ = _table("read R IY1 D|R EH1 D")["read"]

# Where the dictionary's first pronunciation is not the one that prompts mean, or that the voice learnt.
# The long consonants keep "thirteenth" apart from "thirtieth".
_USUAL = _table(
    """lead L IY1 D, minute M IH1 N AH0 T, content K AA1 N T EH0 N T, invalid IH0 N V AE1 L IH0 D,
    perfect P ER1 F IH0 K T, wound W UW1 N D, reading R IY1 D IH0 NG, default D IH0 F AO1 L T,
    detail D IY1 T EY2 L, details D IY1 T EY2 L Z, discount D IH1 S K AW2 N T, email IY1 M EY2 L,
    mobile M OW1 B AH0 L, data D EY1 T AH0, hundred HH AH1 N D R IH0 D, goodbye G UH2 D B AY1,
    thirty TH ER1 T IY0, thirteen TH ER1 T T IY N N, fourteen F AO1 R T IY N, fifteen F IH1 F T IY N,
    sixteen S IH1 K S T IY N, seventeen S EH1 V AH0 N T IY2 N, eighteen EY1 T IY N, nineteen N AY1 N T IY N,
    million M IH1 L IY0 AH0 N, billion B IH1 L IY0 AH0 N, february F EH1 B R UW0 EH2 R IY0,
    august AO1 G AH0 S T, monday M AH1 N D EY0, tuesday T UW1 Z D EY0, wednesday W EH1 N Z D EY0,
    friday F R AY1 D EY0, saturday S AE1 T ER0 D EY2, euro Y UH1 R OW0, euros Y UH1 R OW0 Z"""
)

_WEAK = _table("and AE N D, an AH0 N, of AA V, from F R AA M, than DH AH0 N, been B IY N")
_UNSTRESSED = _words(
    """a an the and or but if as at by for from in of on to with than that i you he she it we they me him her
    us them my your his its our their am is are was were be been has have had can could shall should will
    would i'm i'll i've i'd you're you'll you've we're we'll we've it's they're"""
)


def in_context(word: str, before: str, after: str) -> Pronunciation | None:
    """The stressed phones of a homograph, given its neighbours in the phrase. None for any other word."""
    if word == "read":
        return _READ[before in _BEFORE_PARTICIPLE]
    if word in _USUAL:
        return _USUAL[word][0]
    if word.endswith("teenth") and word[:-2] in _USUAL:
        return (*_USUAL[word[:-2]][0], "TH")
    stem = word if word in _PAIRS else word.removesuffix("s")
    if stem not in _PAIRS:
        return None
    phones = _PAIRS[stem][_is_verb(word, stem, before, after)]
    return phones if stem == word else with_s(phones)


def _is_verb(word: str, stem: str, before: str, after: str) -> bool:
    if before in _BEFORE_NOUN or before in _BE or (word, after) == ("close", "to"):
        return False
    if before in _BEFORE_VERB:
        return True
    return after in _AFTER_VERB - {"that", "you"} or word in _USUALLY_VERBS or stem in _USUALLY_VERBS


def with_s(phones: Pronunciation) -> Pronunciation:
    """A plural or a possessive."""
    if phones[-1] in ("S", "Z", "SH", "ZH", "CH", "JH"):
        return (*phones, "IH0", "Z")
    return (*phones, "S" if phones[-1] in ("P", "T", "K", "F", "TH") else "Z")


def is_unstressed(word: str, after: str) -> bool:
    """A function word has stress only at the end of its phrase, and a pronoun not even there."""
    return word in _UNSTRESSED and (bool(after) or word in ("it", "you", "me", "us", "them", "him", "her"))


def weak_form(word: str, phones: Pronunciation) -> Pronunciation:
    return _WEAK[word][0] if word in _WEAK else tuple(phone.rstrip("12") for phone in phones)
