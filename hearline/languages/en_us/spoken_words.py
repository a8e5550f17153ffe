"""The ways to say a run of letters: as a word, letter by letter, or as what it abbreviates."""

import re

from hearline.languages.en_us.numerals import MONTHS
from hearline.languages.en_us.spoken_numbers import cardinal, ordinals
from hearline.languages.language import Known
from hearline.languages.shared.forms import ROMAN, Forms, forms_table

_LONGEST_ACRONYM = 6

ABBREVIATIONS = forms_table(
    """acct account, amt amount, appt appointment, approx approximately, assn association, asst assistant,
    attn attention, ave avenue, bldg building, blvd boulevard, capt captain, corp corporation|corp,
    cpl corporal, ct court|c. t., ctr center, dept department, dr doctor|drive, esq esquire, etc et cetera,
    expy expressway, ext extension, ft fort|feet|foot, fwy freeway, govt government, hr h. r.|hour, hrs hours,
    hwy highway, inc incorporated|inc, intl international, jr junior, kg kilograms|kilogram|k. g.,
    km kilometers|kilometer, lb pound|pounds, lbs pounds, ln lane, lt lieutenant, ltd limited,
    mg milligrams|milligram|m. g., mgmt management, mgr manager, misc miscellaneous, ml milliliters|m. l.,
    mph miles per hour|m. p. h., mr mister, mrs missus, ms ms|miss|m. s., mt mount|m. t., mtn mountain,
    natl national, ok okay, oz ounce|ounces|oz, ph p. h., pkwy parkway, pl place,
    qty quantity, rd road, sgt sergeant,
    sq square, sr senior, st saint|street, ste suite|saint, svc service, univ university, vs versus|v. s.,
    feb february, apr april|a. p. r., aug august, sep september, sept september, oct october, nov november,
    dec december, tue tuesday, tues tuesday, thu thursday, thur thursday, thurs thursday, fri friday"""
)
"""Short forms that need no period."""

# Without their period these are words or names.
_WITH_PERIOD = forms_table(
    """apt apartment, bros brothers, cir circle, co company|county, col colonel, gen general,
    gov governor, hon honorable, max maximum, min minutes|minimum, mon monday, pres president, prof professor,
    rep representative, rev reverend, sat saturday, sec seconds, sen senator, sun sunday, tel telephone,
    vol volume, wed wednesday, n north, s south, e east, w west, v versus"""
) | {month[:3]: [month] for month in MONTHS}

# Many grammars are all in capitals. Short words that are left out (US, ID, IRA) may be spelled too.
_SHORT_WORDS = frozenset(
    """add age ago air all an and any are arm art as ask at bad bag bar bay be bed big bit box boy bus but buy
    by bye cab can cap car cat cup cut day did die do dog dot dry due ear eat egg end eye far fax fee few fit
    fix fly for fun gas get go got guy had ham has he her hey hi him his hot how ice if ill is its job key kid
    law leg let log lot low man map may me men mid mom my new no nor not now nut odd of off oh oil old on one
    our out own pay pen per pet pie put ran raw red run saw say sea see set she sir sit six sky so son tax tea
    ten the tip to too top toy try two uh um up use van war was way we web wet why win yea yep yes yet you yup
    zip zoo""".split()  # noqa: SIM905
)
_ONSET = r"(?:s?[cpt]h?[lrw]?|s[cfklmnqvw]|sh[lmnr]?|[bfgk][lr]|d[rw]|[gkw]h|wr|kn|mc[^aeiou]{0,2}|[^aeiou])?"
_CODA = r"(?:[lmnrswy]?(?:[cgpst]h|ck|ght|ff|ss|tt|zz|[cfpx]t|[^aeiouhjq])?[st]?|h)"
_SAYABLE = re.compile(rf"{_ONSET}[aeiouy](?:[a-z]*[aeiouy])?{_CODA}")
_CAMEL_PART = re.compile(r"[A-Z]{2,}'?s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[a-z']+")


def spelled(letters: str) -> str:
    return " ".join(f"{letter}." for letter in letters.lower() if letter.isalpha())


def word_parts(word: str, known: Known, *, period: bool = False) -> list[Forms]:
    """The forms of each part of a word, which has several if it is in CamelCase."""
    parts = _CAMEL_PART.findall(word)
    plain = word.istitle() or word.islower() or word.isupper() or re.match("Ma?c[A-Z][a-z]|[A-Z]'", word)
    if plain or len(parts) == 1 or (known(word.lower()) and len(word) > 3):
        return [_forms(word, known, period)]
    return [_forms(part, known, period=False) for part in parts if part.strip("'")]


def _forms(word: str, known: Known, period: bool) -> Forms:
    lower = word.lower().strip("'")
    if lower in ABBREVIATIONS:
        may_be_initials = word.isupper() and not period and len(lower) <= 3 and lower != "ok"
        return ABBREVIATIONS[lower] + [spelled(lower)] * may_be_initials
    forms = _unabbreviated(word.strip("'"), known)
    if period and lower in _WITH_PERIOD and (len(lower) > 1 or word.isupper()):
        return forms + _WITH_PERIOD[lower] if len(lower) == 1 else _WITH_PERIOD[lower] + forms
    return forms


def _unabbreviated(word: str, known: Known) -> Forms:
    lower = word.lower()
    if len(lower) == 1:
        return ["a", "a."] if lower == "a" else [spelled(lower)]
    if word in ROMAN:
        return [cardinal(ROMAN[word]), f"the {ordinals(str(ROMAN[word]))[0]}", spelled(word)]
    if known(lower):
        ambiguous = word.isupper() and word.isalpha() and len(word) <= 3 and lower not in _SHORT_WORDS
        return [lower, spelled(word)] if ambiguous else [lower]
    if re.fullmatch(r"[A-Z]{2,6}'?s|[A-Z]{2,6}'S", word):  # ATMs, IBM's
        stems = _unabbreviated(word[:-1].rstrip("'"), known)
        return [f"{stem}'s" for stem in stems if not stem.endswith(".") or known(f"{stem[-2:]}'s")] or [lower]
    if "'" in lower:
        return [lower]
    if word.isupper() and len(word) <= _LONGEST_ACRONYM:
        if not _SAYABLE.fullmatch(lower):
            return [spelled(word)] + [lower] * (len(word) > 4 and _has_vowel(lower))
        return [spelled(word), lower] if len(word) <= 3 else [lower, spelled(word)]
    if not _has_vowel(lower):
        return [spelled(word)]
    is_short_code = word.islower() and (len(word) <= 3 or (len(word) == 4 and not _SAYABLE.fullmatch(lower)))
    return [lower, spelled(word)] if is_short_code else [lower]


def _has_vowel(word: str) -> bool:
    return any(letter in "aeiouy" for letter in word)
