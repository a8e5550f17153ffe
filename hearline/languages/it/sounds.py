"""Italian letters to sounds. Open and close e and o are one phone each, and a double consonant is single."""

from hearline.languages.language import Pronunciation
from hearline.languages.letter_rules import LetterRules, table

PHONES = table(
    """a AA, e EH, i IY, o AO, u UW, j Y, w W, p P, t T, k K, b B, d D, g G, f F, v V, s S, z Z, ʃ SH, ts T S,
    dz D Z, tʃ CH, dʒ JH, m M, n N, ɲ N Y, ŋ NG, l L, ʎ L Y, r R"""
)
IPA_ALIASES = table("ɛ e, ɔ o, ɾ r, ɱ m, ʦ ts, ʣ dz, ʧ tʃ, ʤ dʒ")

_RULES = LetterRules(
    """
    <a> = a; <à> = a; <e> = e; <è> = e; <é> = e; <o> = o; <ò> = o; <ì> = i; <ù> = u; <'> =; <h> =
    <i>[aeo]# = j / i; <i>V = j; <i> = i; q<u> = w; <u>[aeio]# = u / w; <u>V = w; <u> = u; <y> = i
    <j> = j / dʒ
    <c>cF =; <ci>[aeo]# = tʃ / tʃ i; <ci>V = tʃ; <c>F = tʃ; <c> = k; <q> = k; <k> = k; <x> = k s
    <g>gF =; <gi>[aeo]# = dʒ / dʒ i; <gi>V = dʒ; <g>F = dʒ; <gli>V = ʎ; <gl>i = ʎ / g l; <gn> = ɲ; <g> = g
    <sci>V = ʃ; <sc>F = ʃ; <sh> = ʃ; <s>[bdglmnrv] = z; V<s>V = z / s; <s> = s; <zz> = ts / dz; <z> = ts / dz
    <n>([gc][aouhlr]|q) = ŋ; <n> = n; <m> = m; <l> = l; <r> = r
    <b> = b; <d> = d; <f> = f; <p> = p; <t> = t; <v> = v; <w> = w / v
    """,
    {"V": "aeiouàèéìòù", "F": "eièéì"},
)


def pronunciations(word: str, _: list[Pronunciation]) -> list[Pronunciation]:
    return _RULES.read(word)
