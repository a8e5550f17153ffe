"""French letters to sounds, with elision, and with variants for liaison and the mute e."""

import re

from hearline.languages.fr.exceptions import EXCEPTIONS, LIAISON
from hearline.languages.language import Pronunciation
from hearline.languages.letter_rules import LetterRules, distinct, table, variants

# ruff: noqa: RUF001 (IPA letters look like others on purpose)

PHONES = table(
    """a AA, e EY, ɛ EH, i IY, o OW, ɔ AO, u UW, y UW, ø UH, œ AH, ə AH, ɑ̃ AA N, ɛ̃ AE N, ɔ̃ OW N,
    j Y, w W, ɥ W, p P, t T, k K, b B, d D, g G, f F, v V, s S, z Z, ʃ SH, ʒ ZH,
    m M, n N, ɲ N Y, ŋ NG, l L, ʁ HH"""
)
IPA_ALIASES = table("ɑ a, œ̃ ɛ̃, ã ɑ̃, õ ɔ̃, ẽ ɛ̃, r ʁ, ʀ ʁ, χ ʁ")

# N is what lets n or m make a vowel nasal, and E a word's silent ending.
_RULES = LetterRules(
    """
    <'> =; <h> =
    <aill> = a j; <ail>s?# = a j; <aim>N = ɛ̃; <ain>N = ɛ̃; #f<ai>sV = ə; <ai># = e / ɛ; <ai> = ɛ; <aî> = ɛ
    <ay>V = ɛ j / a j; <ay> = ɛ; <au>r = ɔ; <au> = o; <am>[bp] = ɑ̃; <an>N = ɑ̃; <a> = a; <à> = a; <â> = a
    <eau> = o; <euill> = œ j; <euil> = œ j; [cg]<ueill> = œ j; [cg]<ueil> = œ j; <eill> = ɛ j; <eil>s?# = ɛ j
    <ein>N = ɛ̃; <eim>N = ɛ̃; <ei> = ɛ; <ey>V = ɛ j; <ey> = ɛ; <eu>[rlfvpnbg] = œ; <eu> = ø; <eû> = ø
    <e>mment# = a; #<em>m = ɑ̃; <em>[bp] = ɑ̃; #<en>n[uo] = ɑ̃
    (ai|oi)<ent># =; [tv]i<en>(t|d.*)# = ɛ̃; V.*m<ent>s?# = ɑ̃; V.*C<ent># = ɑ̃ / / ə; [iyé]<en>s?# = ɛ̃
    #bi<en> = ɛ̃; <en># = ɛ n / ɛ̃; <en>N = ɑ̃
    #C+<es># = e / ɛ; #(C+|qu)<e># = ə; CC<e>s?# = / ə; C<e>s?# = / ə; <e>s?# =
    #C*<er>s?# = ɛ ʁ; (i|ch|g)<er>s?# = e; <er>s?# = e / ɛ ʁ; <ez># = e; <ed>s?# = e; <et>s?# = ɛ
    g<e>[aoâô] =
    #[dr]<e>ss = ə / e; <e>x = ɛ; <e>([bcdfgptv][rl]|ch|ph|th|gn)V = ə; <e>C(C|#) = ɛ
    (V|[aeiou][nm])(C|ll|nn|mm|ss|tt|rr|pp|ch|gn|qu)<e>C = / ə; V<e>C =; #C<e>CV = ə / / e; <e> = ə / e
    <é> = e; <è> = ɛ; <ê> = ɛ; gu<ë> =; <ë> = ɛ; <æ> = e; <œill> = œ j; <œil> = œ j; <œu> = œ; <œ> = e / ø
    #(m|v|tranqu|l|)<ill> = i l; V.*v<ill>es?# = i l / i j; [^aeo]u<ill> = i j; V<ill> = j; <ill> = i j
    <im>N = ɛ̃; <ing>s?# = i ŋ
    <in>N = ɛ̃
    <i>ent# = j / i; <i>es?# = i; <i>ement = i; [bcdfgptv][rl]<i>V = i j; <i>V = j; <i> = i
    <în>N = ɛ̃; <î> = i; <ïn>N = ɛ̃; <ï>V = j; <ï> = i; <ym>N = ɛ̃; <yn>N = ɛ̃; C<y>es?# = i; <y>V = j
    <y> = i
    <oeill> = œ j; <oeil> = œ j; <oeu> = œ; <oin>N = w ɛ̃; <oi> = w a; <oî> = w a; <oê> = w a
    <oy>V = w a j; <oy> = w a
    <ouill> = u j; <ouil># = u j; <ou>es?# = u; [bcdfgptv][rl]<ou> = u; <ou>V = w; <ou> = u; <où> = u
    <oû> = u
    <oo> = u / o; <om>N = ɔ̃; <on>N = ɔ̃; <o>([stpdx]?s?#|sV|tion) = o; <o> = ɔ; <ô> = o
    <um>s?# = ɔ m; <um>[bp] = ɛ̃; <un>N = ɛ̃; <u>es?# = y; <uy>V = ɥ i j; <u>i = ɥ; [bcdfgptv][rl]<u> = y
    <u>V = ɥ
    <u> = y; <û> = y; <ù> = y; <ü> = y
    m<b>s?# =; <b>[st] = p; <b> = b; <ç> = s; <ch>[rlnt] = k; <ch> = ʃ; <cc>F = k s; <c>F = s; n<c>s?# =
    <ct>s?# = k t /; <c> = k; <k> = k; <qu> = k; <q> = k; <d>s?# =; <d> = d; <f> = f; <j> = ʒ
    #<gn> = g n; <gn> = ɲ; <gu>a = g / g w; <gu>(F|[oâ]) = g; <gg>F = g ʒ; <g>F = ʒ; [nr]<g>s?# =
    <g>ts?# =; <g> = g
    <l> = l; <m> = m; <n> = n; <r> = ʁ; <v> = v; <w> = w / v
    <ph> = f; (m|ou|r)<p>t?s?# =; (com|ba|scul)<p>t =; <p> = p
    <sch> = ʃ; <sh> = ʃ; <sc>F = s; V<s>V = z; [aiou]<s># = / s; <s># =; #tran<s>V = z; <s> = s
    [sx#]<t> = t; <t>i(on|el|al|eu[xs]|en[tc]|aire) = s; [aé]<t>ies?# = s; [iua]<t>s?# = / t; <t>s?# =
    <t> = t
    (u|oi|ai|pri)<x># =; #(in)?e<x>h?V = g z; <x>iè = z; <xc>F = k s; <x> = k s; t<z> = s; <z> = z
    """.replace("N", "(?![aeiouyàâéèêëîïôûœhnm])"),
    {"V": "aeiouyàâéèêëîïôûùœ", "C": "bcçdfghjklmnpqrstvwxz", "F": "eiyéèêëîï"},
)
_ELIDED = table(
    """c s, ç s, d d, j ʒ, l l, m m, n n, s s, t t, qu k, jusqu ʒ y s k, lorsqu l ɔ ʁ s k, puisqu p ɥ i s k,
    quelqu k ɛ l k"""
)


def pronunciations(word: str, _: list[Pronunciation]) -> list[Pronunciation]:
    elided, apostrophe, rest = word.partition("'")
    if apostrophe and elided in _ELIDED:
        before = tuple(_ELIDED[elided].split())
        return [before + way for way in _alone(rest)] if rest else [before]
    # After an elision this is the verb. Alone it may be the east.
    return _alone(word) + ([("ɛ", "s", "t")] if word == "est" else [])


def _alone(word: str) -> list[Pronunciation]:
    listed = EXCEPTIONS.get(word) or EXCEPTIONS.get(word.removesuffix("s"))
    ways = distinct(variants(listed) if listed else _RULES.read(word))
    if ways and (word in LIAISON or (re.search("...s$|[ae]ux$", word) and ways[0][-1] != "s")):
        ways.insert(2, (*ways[0], "z" if word[-1] in "sxz" else "n" if word[-1] == "n" else "t"))
    return distinct(ways)
