"""`hearline recognize` and `hearline evaluate`."""

import json
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from tests.samples import BITSTREAM, GRAMMAR, MEANING, TEXT, WAV

SHAPE = {
    "status",
    "text",
    "meaning",
    "confidence",
    "mode",
    "grammar",
    "words",
    "alternatives",
    "error",
    "warnings",
}


def run(*arguments):
    done = CliRunner().invoke(build_app(), [*map(str, arguments), "--json"])
    return done.exit_code, [json.loads(line) for line in done.stdout.splitlines()], done.stderr


def test_a_bad_file_fails_alone(tmp_path):
    (tmp_path / "junk.wav").write_bytes(b"junk")
    status, results, messages = run(
        "recognize", tmp_path / "junk.wav", WAV, tmp_path / "gone.wav", "-g", GRAMMAR
    )
    assert (status, [each["status"] for each in results]) == (1, ["error", "match", "error"])
    assert [set(each) for each in results] == [SHAPE, SHAPE | {"pass"}, SHAPE]
    assert results[1]["pass"] == "first"
    assert (results[1]["text"], results[1]["meaning"], results[1]["grammar"]) == (TEXT, MEANING, str(GRAMMAR))
    assert "junk.wav" in messages
    assert "No such file" in results[2]["error"]


def test_a_grammars_warnings_are_in_each_result(tmp_path):
    (tmp_path / "g.gram").write_text("#ABNF 1.0;\nlanguage en-US; root $a;\n$a = yes | very $a much;")
    status, results, _ = run("recognize", WAV, WAV, "-g", tmp_path / "g.gram", "-g", GRAMMAR)
    (first,), (second,) = (each["warnings"] for each in results)
    assert (status, first, first.startswith(f"{tmp_path}/g.gram, line 3: ")) == (0, second, True)
    assert run("recognize", WAV, "-g", GRAMMAR)[1][0]["warnings"] == []


def test_a_bad_grammar_is_an_error_for_each_file(tmp_path):
    (tmp_path / "g.grxml").write_text("<grammar>\n<rule")
    command = [sys.executable, "-m", "hearline", "recognize", WAV, WAV, "-g", tmp_path / "g.grxml", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, [json.loads(line)["status"] for line in done.stdout.splitlines()]) == (
        1,
        ["error"] * 2,
    )
    assert "g.grxml, line 2" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("source", [(WAV, "--codec", "gsm"), (BITSTREAM,)])
def test_both_feature_paths_hear_the_sentence(source):
    decoded, transcoded = (
        run("recognize", *source, "-g", GRAMMAR, "--features", path)[1][0] for path in ("decode", "transcode")
    )
    assert decoded["meaning"] == transcoded["meaning"] == MEANING
    assert decoded["words"] != transcoded["words"]


def test_losses_follow_the_seed():
    results = [
        run("recognize", WAV, "-g", GRAMMAR, "--loss", 0.1, "--burst", 2, "--seed", seed)[1]
        for seed in (1, 1, 2)
    ]
    assert results[0] == results[1] != results[2]
    assert run("recognize", WAV, "-g", GRAMMAR, "--loss", 1)[1][0]["status"] == "no-input"


@pytest.mark.parametrize(
    "wrong", [("--codec", "mp3"), ("--threshold", "nan"), ("--threshold", 2), ("--burst", 0)]
)
def test_a_wrong_option_is_a_usage_error(wrong):
    status, results, messages = run("recognize", WAV, "-g", GRAMMAR, *wrong)
    assert (status, results) == (2, [])
    assert wrong[0] in messages


def test_evaluate_scores_each_set_and_goes_on_past_what_is_bad(tmp_path):
    manifests = {
        "by-meaning": f'audio\tmeaning\na.wav\t{json.dumps(MEANING)}\na.wav\t{{"to": "checking"}}\n',
        "by-text": f"audio\ttext\na.wav\t{TEXT.replace('five', 'nine')}\na.wav\t<none>\ngone.wav\tyes\n",
        "broken": "nothing useful",
    }
    for name, manifest in manifests.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "manifest.tsv").write_text(manifest)
        shutil.copy(WAV, tmp_path / name / "a.wav")
        shutil.copy(GRAMMAR, tmp_path / name / "grammar.grxml")
    status, sets, messages = run("evaluate", tmp_path)
    assert status == 1
    assert [(each["set"], each["clips"], each["error"], each["false_accepts"]) for each in sets] == [
        ("by-meaning", 2, 1 / 2, None),
        ("by-text", 2, 1 / 9, 1.0),
    ]
    assert "gone.wav" in messages
    assert "no header row" in messages
    table = CliRunner().invoke(build_app(), ["evaluate", str(tmp_path / "by-text")]).stdout
    assert "11.1%" in table
    assert "nine > five (1)" in table
