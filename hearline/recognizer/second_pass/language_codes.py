"""The languages that Whisper speaks."""

from hearline.languages import primary_subtag

_TABLE = """
    en:english zh:chinese de:german es:spanish ru:russian ko:korean fr:french ja:japanese pt:portuguese
    tr:turkish pl:polish ca:catalan nl:dutch ar:arabic sv:swedish it:italian id:indonesian hi:hindi
    fi:finnish vi:vietnamese he:hebrew uk:ukrainian el:greek ms:malay cs:czech ro:romanian da:danish
    hu:hungarian ta:tamil no:norwegian th:thai ur:urdu hr:croatian bg:bulgarian lt:lithuanian la:latin
    mi:maori ml:malayalam cy:welsh sk:slovak te:telugu fa:persian lv:latvian bn:bengali sr:serbian
    az:azerbaijani sl:slovenian kn:kannada et:estonian mk:macedonian br:breton eu:basque is:icelandic
    hy:armenian ne:nepali mn:mongolian bs:bosnian kk:kazakh sq:albanian sw:swahili gl:galician
    mr:marathi pa:punjabi si:sinhala km:khmer sn:shona yo:yoruba so:somali af:afrikaans oc:occitan
    ka:georgian be:belarusian tg:tajik sd:sindhi gu:gujarati am:amharic yi:yiddish lo:lao uz:uzbek
    fo:faroese ht:haitian_creole ps:pashto tk:turkmen nn:nynorsk mt:maltese sa:sanskrit lb:luxembourgish
    my:myanmar bo:tibetan tl:tagalog mg:malagasy as:assamese tt:tatar haw:hawaiian ln:lingala ha:hausa
    ba:bashkir jw:javanese su:sundanese
"""
NAMES = {code: name.replace("_", " ") for code, name in (each.split(":") for each in _TABLE.split())}
"""By Whisper's code."""
_CODES = {name: code for code, name in NAMES.items()} | {code: code for code in NAMES}
_CODES |= {"cmn": "zh", "eng": "en", "fil": "tl", "iw": "he", "jv": "jw", "nb": "no"}


def language_code(tag: str | None) -> str | None:
    """For a BCP 47 tag or an English name. What names no language is English."""
    subtag = primary_subtag(tag)
    return "en" if subtag in ("", "und", "mul", "zxx") else _CODES.get(subtag)
