# ruff: noqa: RUF001
import pytest

from hearline.languages.arpabet import ALPHABETS
from hearline.recognizer.pronunciation.alphabets import AlphabetError, read_phones


@pytest.mark.parametrize(
    ("phones", "ipa", "x_sampa"),
    [
        ("T AH M EY T OW", "təˈmeɪ.toʊ", 't@"meI.toU'),
        ("T AH M AA T OW", "/tʰəˈmɑːtəʊ/", '/t_h@"mA:t@U/'),
        ("CH ER CH", "t͡ʃɜːrtʃ", "t_S3:rtS"),
        ("JH AO R JH", "ʤɔɹd͡ʒ", "dZOr\\dZ"),
        ("N AH T SH EH L", "ˈnʌt.ʃɛl", '"nVt.SEl'),
        ("B AH T AH N", "bʌtn̩", "bVtn_="),
        ("M AH DH ER", "mʌðɚ", "mVD@`"),
        ("TH AE NG K Y UW", "θæŋk ju", "T{Nk ju"),
        ("B EH D", "bed", "bed"),
        ("HH OW Z EY", "hoˈze", 'ho"ze'),
        ("AW OY AY", "aʊ ɔɪ aɪ̯", "aU OI aI_^"),
        ("S K W EH R", "skweə", "skwe@"),
        ("IH SH", "ɪç", "IC"),
        ("N IY N Y OW", "nĩɲo", "ni~Jo"),
    ],
)
def test_ipa_and_x_sampa(phones, ipa, x_sampa):
    assert (
        read_phones(ipa, "ipa", ALPHABETS)
        == read_phones(x_sampa, "x-sampa", ALPHABETS)
        == tuple(phones.split())
    )


@pytest.mark.parametrize("name", ["x-arpabet", "x-cmu", "cmu-arpabet", "ARPAbet"])
def test_arpabet(name):
    assert read_phones("b AA1 dx . el ax0", name, ALPHABETS) == ("B", "AA", "D", "AH", "L", "AH")


@pytest.mark.parametrize(
    ("alphabet", "text", "cause"),
    [
        ("ipa", "aǃa", "'ǃ'"),
        ("x-sampa", "a$", r"'\$'"),
        ("x-cmu", "AA QQ", "'QQ'"),
        ("x-jeita", "a", "'x-jeita'"),
        ("x-microsoft-ups", "S EH QQ", "'QQ' is not a known UPS"),
    ],
)
def test_what_cannot_be_read_is_named(alphabet, text, cause):
    with pytest.raises(AlphabetError, match=cause):
        read_phones(text, alphabet, ALPHABETS)


@pytest.mark.parametrize(
    ("alphabet", "text", "phones"),
    [
        ("x-microsoft-ups", "S1 S EH . V AX N", "S EH V AH N"),
        ("x-microsoft-ups", "H AU J U", "HH AW Y UW"),
        ("x-microsoft-ups", "M AI N AX R", "M AY N ER"),
        ("x-microsoft-ups", "G O + UH IH T", "G OW IH T"),
        ("x-microsoft-ups", "S T EHX Z", "S T EH R Z"),
        ("x-microsoft-sapi", "h eh - l ow 1 & y uw", "HH EH L OW Y UW"),
        ("application/sampa;localization=nuance", "kat", "K AE T"),
        ("application/sampa;localization=nuance", "zIr@W", "Z IH R OW"),
        ("application/sampa;localization=nuance", "dZQYn", "JH OY N"),
        ("application/sampa;localization=nuance", "pii#sil#emm", "P IY EH M"),
    ],
)
def test_vendors_alphabets(alphabet, text, phones):
    assert " ".join(read_phones(text, alphabet, ALPHABETS)) == phones
