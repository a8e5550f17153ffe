"""Spanish letters to sounds, for Spain and the Americas alike: with and without seseo and yeísmo."""

from hearline.languages.language import Pronunciation
from hearline.languages.letter_rules import LetterRules, distinct, table, variants

# ruff: noqa: RUF001 (IPA letters look like others on purpose)

PHONES = table(
    """a AA, e EH, i IY, o OW, u UW, j Y, w W, p P, t T, k K, b B, d D, g G, β V, ð DH, ɣ G, f F, θ TH, s S,
    x HH, ʃ SH, tʃ CH, ʝ Y, m M, n N, ɲ N Y, ŋ NG, l L, ʎ L Y, ɾ D, r R,
    ei EY, ai AY, oi OY, au AW"""
)
IPA_ALIASES = table(
    "ɛ e, ɔ o, ɪ i, ʊ u, z s, v b, h x, χ x, ʒ ʃ, ɟʝ ʝ, ɟ ʝ, dʒ ʝ, ɱ m, ej ei, aj ai, oj oi, aw au"
)

_RULES = LetterRules(
    """
    <ei>G = ei; <éi> = ei; <ey>G = ei; <ai>G = ai; <ái> = ai; <ay>G = ai; <oi>G = oi; <oy>G = oi; <au> = au
    <a> = a; <á> = a; <e> = e; <é> = e; <o> = o; <ó> = o; <í> = i; <ú> = u; <ü> = w; <'> =
    #<hi>[aeoáéó] = ʝ / j; #<hu>V = w / g w; <h> =
    <i>[aeouáéóú] = j; <i> = i; <u>[aeioáéíó] = w; <u>y# = w; <u> = u
    <y>V = ʝ / ʃ; <y> = i; <ll># = l; <ll> = ʝ / ʎ / ʃ; <l> = l
    (#|[mn])<b> = b; <b> = β; (#|[mn])<v> = b; <v> = β
    <ch> = tʃ; <ck> = k; <c>F = s / θ; <c> = k; <ç> = s; <z> = s / θ; <qu>F = k; <q> = k; <k> = k
    (#|[nl])<d> = d; V<d># = ð /; ..a<d>os?# = ð /; <d> = ð
    <g>F = x; (#|n)<gu>F = g; <gu>F = ɣ; n<g># =; (#|n)<g> = g; <g> = ɣ; <j> = x
    <f> = f; <ph> = f; #<p>[st] =; <p> = p; <t> = t; <m> = m; <ñ> = ɲ
    <n>[bvpmf] = m; <n>([gjkq]|c[aouáóúlr]) = ŋ; <n> = n
    <rr> = r; (#|[nls])<r> = r; <r> = ɾ; <sh> = ʃ; #<s>[cptkml] = e s / s; <s> = s; <w> = w
    #<x> = s / x; (m[eé]|oa|#te)<x>(ic|ac|a[sn]) = x / k s; <x>V = k s; <x># = k s; <x> = k s / s
    """,
    {"V": "aeiouáéíóú", "F": "eiéí", "G": "^aeiouáéíóú"},
)
_LOANS = table(
    """ok o k ei, okay o k ei, email i m ei l, mail m ei l, online o n l ai n, iphone ai f o n,
    whatsapp w a t s a p / w a s a p, google g u ɣ e l / g u ɣ o l, facebook f ei s β u k, pizza p i t s a /
    p i s a, software s o f w e ɾ, hardware x a ɾ w e ɾ, roaming r o m i n, jazz ʝ a s, hockey x o k ei,
    medicare m e ð i k e ɾ, medicaid m e ð i k ei ð, miami m a j a m i / m j a m i, houston x j u s t o n"""
)


def pronunciations(word: str, _: list[Pronunciation]) -> list[Pronunciation]:
    return distinct((variants(_LOANS[word]) if word in _LOANS else []) + _RULES.read(word))
