import json
import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from hearline.cli.main import build_app
from hearline.codecs.files import wav_bytes
from hearline.errors import HearlineError
from hearline.evaluation.conditions import Condition
from hearline.evaluation.link import Link
from hearline.evaluation.sweeps import all_sweeps
from hearline.recognizer.local_second_pass import LocalSecondPass
from tests.samples import FOLDER, GRAMMAR, TEXT, WAV, sentence

MARKUP = "<img src=x> & {clips}"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.text += data

    @property
    def plots(self):
        return [
            ElementTree.fromstring(each)[0].text for each in re.findall("<svg.*?</svg>", self.source, re.S)
        ]


def evaluate(folder, rows, *arguments):
    folder.mkdir(exist_ok=True)
    shutil.copy(WAV, folder / "a.wav")
    (folder / "manifest.csv").write_text("\r\n".join(["audio,text,meaning", *rows]), encoding="utf-8-sig")
    arguments = ["evaluate", folder, "-g", GRAMMAR, *arguments]
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def test_the_report_has_every_plot_needs_nothing_else_and_keeps_text_as_text(tmp_path):
    noise = tmp_path / f"{MARKUP}.wav"
    noise.write_bytes(wav_bytes(sentence().pcm[::-1]))
    rows = [f"a.wav,{MARKUP}", f"a.wav,{TEXT}", f"{MARKUP}.ogg,yes", f"a.wav,,{MARKUP}"]
    report = tmp_path / "report.html"
    done = evaluate(tmp_path / MARKUP, rows, "--report", report, "--noise", noise, "--sweep-clips", 2)
    assert done.exit_code == 1
    page = Page(report)
    for title in (
        "threshold",
        "Calibration",
        "codec and feature path",
        "decoded",
        "transcoded",
        "redundancy",
        "SNR",
    ):
        assert sum(title in each for each in page.plots) == 1
    assert not page.tags & {"img", "script", "link"}
    assert not page.attributes & {"src", "href"}
    assert f"{MARKUP}.ogg" in page.text
    assert f"the recording in {MARKUP}.wav" in page.text
    assert f"cannot match the text of 1 recording, such as '{MARKUP}'" in page.text


@pytest.mark.parametrize("row", ["a.wav,<none>", "silent.wav,yes", 'a.wav,,"{""to"": ""savings""}"'])
def test_a_report_is_written_whatever_figures_are_missing(tmp_path, row):
    (tmp_path / "silent.wav").write_bytes(wav_bytes(sentence().pcm[:80] * 0))
    done = evaluate(tmp_path, [row], "--report", tmp_path / "r.html", "--sweep-clips", int("silent" in row))
    assert done.exit_code == 0
    assert "With only 1 recording, these figures are rough" in Page(tmp_path / "r.html").text


def test_bad_rows_and_clips_are_named_and_the_rest_is_scored(tmp_path):
    rows = [",yes", f"a.wav,{TEXT}", "a.wav,yes,,please", "gone.wav,yes", "a.wav,", f"a.wav,{TEXT}"]
    done = evaluate(tmp_path, rows, "--json", "--threshold", 0)
    scores = json.loads(done.stdout)
    assert (done.exit_code, scores["clips"], scores["error"], scores["false_rejects"]) == (1, 2, 0, 0)
    assert scores["sentence_error_interval"] == pytest.approx([0, 0.658], abs=0.001)
    for cause in ("line 2: the audio cell", "line 4: more cells", "gone.wav", "neither a text nor a meaning"):
        assert done.stderr.count(cause) == 1


def test_a_label_that_says_nothing_is_not_scored(tmp_path):
    done = evaluate(tmp_path, ["a.wav,-", "a.wav,?", "a.wav,,{}", f"a.wav,{TEXT}"], "--json")
    assert (done.exit_code, json.loads(done.stdout)["clips"]) == (1, 1)


def test_noise_and_redundancy_reach_the_clips(tmp_path):
    def error(*arguments):
        return json.loads(evaluate(tmp_path, [f"a.wav,{TEXT}"] * 3, "--json", *arguments).stdout)["error"]

    assert error("--snr", 60) == 0 < error("--snr", -30)
    assert error("--loss", 0.9, "--redundancy", 8) < error("--loss", 0.9)


def test_fec_reaches_the_link(tmp_path, monkeypatch):
    used, deliver = [], Link.deliver
    monkeypatch.setattr(Link, "deliver", lambda link, *rest: used.append(link.fec) or deliver(link, *rest))
    assert evaluate(tmp_path, [f"a.wav,{TEXT}"], "--loss", 0.1, "--fec", "reed-solomon:8+4").exit_code == 0
    assert list(map(str, used)) == ["reed-solomon:8+4"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("--report", "manifest.csv"),
        ("--report", "no/r.html"),
        ("--report", "a.wav/r.html"),
        ("--report", "."),
        ("--snr", "nan"),
        ("--noise", "."),
    ],
)
def test_a_wrong_option_stops_it_before_any_work(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    done = evaluate(tmp_path, [f"a.wav,{TEXT}"], *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert TEXT in (tmp_path / "manifest.csv").read_text(encoding="utf-8")


def test_a_call_into_a_prompt_beside_a_talker_is_timed(tmp_path):
    (talk := tmp_path / "backwards.wav").write_bytes(wav_bytes(sentence().pcm[::-1]))
    line = "--level", -20, "--talker", 30, "--echo", -38, "--talk", talk
    done = evaluate(tmp_path, [f"a.wav,{TEXT}"], "--json", *line)
    scores = json.loads(done.stdout)
    assert [scores[each] for each in ("right_in_time", "barged_in", "prompts_played")] == [1, 1, 1]
    assert 0.4 < scores["median_delay"] < 0.8


def test_an_echo_as_loud_as_a_caller_is_seen_to_cut_the_prompt(tmp_path):
    done = evaluate(tmp_path, [f"a.wav,{TEXT}"], "--echo", -15)
    assert "prompts played" in done.stdout
    assert done.stdout.split()[-2:] == ["0.0%", "0.0%"]


def test_a_talker_as_loud_as_the_caller_is_seen_to_do_harm(tmp_path):
    errors = [
        json.loads(evaluate(tmp_path, [f"a.wav,{TEXT}"], "--json", "--talker", down).stdout)["lost_or_wrong"]
        for down in (0, 30)
    ]
    assert errors == [1, 0]


def test_wrong_lengths_need_strings_of_digits(tmp_path):
    evaluate(tmp_path, [f"a.wav,{TEXT}", "a.wav,five one", "a.wav,five"])
    run = CliRunner().invoke(build_app(), ["evaluate", str(tmp_path), "--wrong-length", "--json"])
    assert [json.loads(run.stdout)[each] for each in ("outside_clips", "false_accepts")] == [2, 0]
    evaluate(tmp_path, [f"a.wav,{TEXT}"])
    run = CliRunner().invoke(build_app(), ["evaluate", str(tmp_path), "--wrong-length"])
    assert (run.exit_code, "no clip whose text is two digits" in run.stderr) == (1, True)


@pytest.fixture
def second_pass(monkeypatch):
    """It hears the first pass's words but for the last. The list gets the span of each utterance."""
    spans = []

    def decode(self, speech, task, first, n_best):
        spans.append((speech.start, speech.end))
        words = first[0].words
        return [replace(first[0], words=(*words[:-1], replace(words[-1], word="checking")), is_revised=True)]

    monkeypatch.setattr(LocalSecondPass, "is_installed", True)
    monkeypatch.setattr(LocalSecondPass, "decode", decode)
    return spans


@pytest.mark.parametrize("live", [[], ["--live"]])
@pytest.mark.parametrize(("mode", "share"), [("always", 1), ("off", 0)])
def test_the_second_pass_is_scored_and_counted(tmp_path, second_pass, live, mode, share):
    done = evaluate(tmp_path, [f"a.wav,{TEXT}"], "--json", "--second-pass", mode, *live)
    scores = json.loads(done.stdout)
    assert scores["second_pass"] == scores["sentence_error"] == len(second_pass) == share
    assert all(3 < end - start < 5 for start, end in second_pass)


@pytest.mark.parametrize("mode", ["always", "off"])
def test_the_table_and_the_report_name_the_second_pass_only_if_it_answered(tmp_path, second_pass, mode):
    report = tmp_path / "report.html"
    done = evaluate(
        tmp_path, [f"a.wav,{TEXT}"], "--second-pass", mode, "--report", report, "--sweep-clips", 0
    )
    assert ("second pass" in done.stdout) == ("answered 100.0%" in Page(report).text) == (mode == "always")


def test_benchmarks_and_sweeps_hear_with_the_first_pass_alone():
    swept = [each for sweep in all_sweeps(Condition(second_pass="always")) for each in sweep.conditions]
    assert {each.options.second_pass for each in (Condition(), *swept)} == {"off"}


def test_two_grammars_are_compared_and_the_clips_named(tmp_path):
    (edited := tmp_path / "edited.grxml").write_text(GRAMMAR.read_text().replace(">move<", ">wire out<"))
    shutil.copy(WAV, tmp_path / "b.wav")
    rows = [f"a.wav,{TEXT}", f"a.wav,{TEXT} {MARKUP}", "b.wav,<none>", f"a.wav,{TEXT}"]
    found = json.loads(evaluate(tmp_path, rows, "--compare-grammar", edited, "--json").stdout)["comparison"]
    assert found["counts"] == {"worse": 2, "better": 2, "changed": 0, "unchanged": 0}
    last = found["differences"][-1]
    assert (last["audio"], last["change"]) == (str(tmp_path / "b.wav"), "better")
    assert (last["before"]["text"], last["after"]["accepted"]) == (TEXT, False)

    report = tmp_path / "r.html"
    done = evaluate(tmp_path, rows, "--compare-grammar", edited, "--report", report, "--sweep-clips", 0)
    assert re.search(r"better +b.wav +<none> +please move .* rejected", done.stdout)
    assert f"Compared with {edited}" in Page(report).text
    assert "img" not in Page(report).tags


def test_a_model_is_compared_with_the_shipped_one(tmp_path):
    done = evaluate(tmp_path, [f"a.wav,{TEXT}"], "--compare-model", FOLDER.parent / "model", "--json")
    found = json.loads(done.stdout)["comparison"]
    assert (found["counts"]["unchanged"], found["differences"], found["p_value"]) == (1, [], 1)
    with pytest.raises(HearlineError, match="nowhere"):
        evaluate(tmp_path, [f"a.wav,{TEXT}"], "--compare-model", tmp_path / "nowhere")


def test_a_set_may_list_its_grammars(tmp_path):
    evaluate(tmp_path, [f"a.wav,{TEXT}"])
    shutil.copy(GRAMMAR, tmp_path / "my menu.grxml")
    listed = "# both were active\r\nbuiltin:grammar/boolean\r\n\r\nmy menu.grxml \r\n"
    (tmp_path / "grammars.txt").write_text(listed, "utf-16")
    scores = json.loads(CliRunner().invoke(build_app(), ["evaluate", str(tmp_path), "--json"]).stdout)
    assert (scores["error"], scores["curve"][0]["false_rejects"]) == (0, 0)


def test_a_language_reaches_the_builtins(tmp_path):
    def warns(*arguments):
        done = evaluate(tmp_path, ["a.wav,cuatro dos"], "-g", "builtin:grammar/digits", *arguments)
        return "cannot match the text" in done.stderr

    assert (warns(), warns("--language", "es-MX")) == (True, False)
