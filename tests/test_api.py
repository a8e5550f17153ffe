import pytest

from hearline.api import HearlineError, Recognizer, parse
from tests.samples import GRAMMAR, MEANING, TEXT, WAV


def test_a_recognizer_takes_paths_or_content_and_one_grammar_or_several():
    recognizer = Recognizer()
    assert recognizer.recognize(str(WAV), GRAMMAR)["meaning"] == MEANING
    result = recognizer.recognize(
        WAV.read_bytes(), ["builtin:grammar/boolean", GRAMMAR], n_best=2, threshold=0.1
    )
    assert (result["text"], result["grammar"], len(result["alternatives"])) == (TEXT, str(GRAMMAR), 1)
    with pytest.raises(HearlineError, match="threshold"):
        recognizer.recognize(WAV, GRAMMAR, threshold=50)
    with pytest.raises(HearlineError, match=r"gone\.wav"):
        recognizer.recognize("gone.wav", GRAMMAR)


def test_parse_takes_words_or_keys():
    assert parse("half past six", "builtin:grammar/time")["meaning"] == "0630?"
    assert parse("12", "builtin:dtmf/digits")["mode"] == "dtmf"
