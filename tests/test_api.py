import subprocess
import sys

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


def test_onnxruntime_is_told_to_send_no_telemetry_before_it_is_imported():
    watch = (
        "lambda event, args: event == 'import' and args[0] == 'onnxruntime' and print(os.environ.get(name))"
    )
    script = (
        f"import os, sys; name = 'ORT_DISABLE_TELEMETRY'; os.environ.pop(name); sys.addaudithook({watch})\n"
    )
    done = subprocess.run(
        [sys.executable, "-c", script + "import hearline.api"], capture_output=True, check=True
    )
    assert done.stdout.split() == [b"1"]
