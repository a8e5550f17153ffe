"""Russian letters to sounds. Spelling shows no stress, and often no ё, so each vowel is tried as stressed.

stress.txt (model-labelled) gives the stress of the builtins' words.
"""

import re
from pathlib import Path

from hearline.languages.language import Pronunciation
from hearline.languages.letter_rules import LetterRules, distinct, table, variants

# ruff: noqa: RUF001 (Cyrillic and IPA letters look like others)

PHONES = table(
    """a AA, æ AE, e EH, i IY, o AO, u UW, ɨ IH, ə AH, ɪ IH, j Y, p P, b B, t T, d D, k K, g G, f F, v V,
    s S, z Z, ʂ SH, ʐ ZH, ɕ SH, x HH, ts T S, tɕ CH, m M, n N, l L, r R, tʲ T, dʲ D, sʲ S,
    zʲ Z, nʲ N, lʲ L, rʲ R"""
)
IPA_ALIASES = table("ɐ ə, ʌ ə, ɑ a, ɛ e, ɵ o, ɔ o, ʊ u, ʉ u, ɫ l, ɾ r, ʃ ʂ, ʒ ʐ, tʃ tɕ, ʨ tɕ, ʦ ts, ʑ ʐ")

_STRESS = "\u0301"
_VOWELS = "аеёиоуыэюя"
_RULES = LetterRules(
    """
    <*> =; <'> =; <ъ> =; <ь>[ио] = j; <ь> =; <й> = j
    <а*> = a; [чщ]<а>. = ɪ / ə; <а> = ə; <о*> = o; <о> = ə; <у> = u; <ы> = ɨ; <э*> = e; <э> = ɪ / e
    H<и> = ɨ; <и*> = i; <и> = ɪ; H<е*> = e; H<е> = ɨ; J<е*> = j e; J<е> = j ɪ; <е*> = e; <е> = ɪ
    (J|L)<ё> = j o; <ё> = o; (J|L)<ю> = j u; <ю> = u
    J<я*> = j a; L<я*> = æ / j æ; <я*> = æ; J<я>[мх]?# = j ə; J<я> = j ɪ; <я>[мх]?# = ə; <я> = ɪ
    <б>ь?U = p; <б> = b; <п>D = b; <п> = p; #(здра|чу)\\*?<в>ств =; <в>ь?U = f; <в> = v; <ф> = f; <м> = m
    [ое]\\*?<г>о\\*?(ся)?# = v / g; #се\\*?<г>о\\*?дн = v; <г>[кч] = x; <г>U = k; <г> = g; <к>D = g
    <к> = k; <х> = x
    <тьс>я = ts; <тс>[як] = ts; <дс>к = ts; <т>[цч] =; <д>[цч] =; с<т>(н|ли|ьс) =; з<д>н =
    <д>ьU = tʲ; <д>U = t; <д>S = dʲ; <д> = d; <т>D = d; <т>S = tʲ; <т> = t
    <сч> = ɕ; <зч> = ɕ; <жч> = ɕ; <с>[шж] =; <з>[шж] =
    <з>ьU = sʲ; <з>U = s; <з>S = zʲ; <з> = z; <с>D = z; <с>т?S = sʲ; <с> = s
    <ж>ь?U = ʂ; <ж> = ʐ; <ш> = ʂ; <щ> = ɕ; <ц> = ts; #<ч>то = ʂ; (коне|ску|наро)\\*?<ч>н = ʂ / tɕ; <ч> = tɕ
    <н>(S|[чщ]|[тдн]S) = nʲ; <н> = n; #со\\*?<л>нц =; <л>л?S = lʲ; <л> = l; <р>S = rʲ; <р> = r
    """,
    {
        "H": "жшц",
        "J": f"#*ъь{_VOWELS}",
        "L": "бпвфм",
        "S": "еёиюяь",
        "U": "#пфктсшщхцч",
        "D": "бгдзж",
    },
)
_UNSTRESSED = frozenset(
    {"без", "во", "до", "за", "из", "ко", "на", "не", "ни", "об", "от", "по", "под", "со"}
)
_ALSO_SAID = table(
    """в v, с z, к g, из ɪ z, без b ɪ z, под p ə d, над n ə d, об ə b, от ə d, пятьдесят p ɪ dʲ ɪ sʲ æ t,
    шестьдесят ʂ ɨ zʲ dʲ ɪ sʲ æ t, пятьсот p ɪ ts o t, шестьсот ʂ ɨ s o t, девятьсот dʲ ɪ v ɪ ts o t,
    тысяча t ɨ ɕ ə, тысячи t ɨ ɕ ɪ, тысяч t ɨ ɕ, пожалуйста p ə ʐ a l s t ə, сейчас ɕ a s, зет z e t,
    пять p æ, девять dʲ e ɪ tʲ / dʲ e v ɪ, индекс i n d ə k s, интернет ɪ n t ɨ r n e t"""
)
"""Prepositions as they sound before a voiced sound, and words that are worn down or borrowed."""
_KNOWN_STRESS = {
    spelling.replace(_STRESS, ""): word
    for word in Path(__file__).with_name("stress.txt").read_text(encoding="utf-8").split()
    for spelling in (word, word.replace("ё", "е"))
}


def _stressed(word: str) -> list[str]:
    """With `*` after the stressed vowel."""
    word = _KNOWN_STRESS.get(word, word)
    if _STRESS in word or "ё" in word:
        return [word.replace(_STRESS, "*")]
    places = [each.end() for each in re.finditer(f"[{_VOWELS}]", word)]
    # Stress is likeliest near the middle of a word.
    places.sort(key=lambda at: abs(at - len(word) * 0.55))
    ways = [f"{word[:at]}*{word[at:]}" for at in places]
    ways += [f"{word[: at - 1]}ё{word[at:]}" for at in places if word[at - 1] == "е" and _may_be_yo(word, at)]
    return [word, *ways] if word in _UNSTRESSED or not ways else ways


def _may_be_yo(word: str, end: int) -> bool:
    """ё seldom stands before a soft consonant, and the short words that have it are few."""
    if word in ("не", "нет", "две", "где", "без"):
        return False
    return not re.match("[^аеёиоуыэюя]?[ьяюй]|[^аеёиоуыэюягкх]и|ц", word[end:]) or word[end:].startswith("шь")


def pronunciations(word: str, _: list[Pronunciation]) -> list[Pronunciation]:
    ways = [_RULES.read(each) for each in _stressed(word)]
    also = variants(_ALSO_SAID[word]) if word in _ALSO_SAID else []
    return distinct(
        [*(way for each in ways for way in each[:1]), *also, *(w for each in ways for w in each[1:])]
    )
