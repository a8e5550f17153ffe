"""`hearline grammar --from-text`, and the other commands on what it writes."""

import json

import pytest
from typer.testing import CliRunner

from hearline.cli.grammars import load_spec
from hearline.cli.main import build_app
from tests.cli.test_spot import LEXICON
from tests.grammar.ngrams.support import BANK
from tests.samples import shipped_recognizer

ROWS = [(text, meaning) for meaning, texts in BANK.items() for text in texts]
PLAIN = "".join(f"{text}\t{meaning}\n" for text, meaning in ROWS)


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)))


@pytest.fixture
def build(tmp_path):
    def invoke(content, *options, name="examples.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("grammar", tmp_path / name, "--from-text", *options)

    return invoke


def test_a_model_is_built_checked_sampled_and_parsed(build, tmp_path):
    model = tmp_path / "bank.arpa.gz"
    assert build(PLAIN, "-o", model).exit_code == 0
    assert model.read_bytes()[:2] == b"\x1f\x8b"
    assert "is good" in run("grammar", model).stdout
    assert len(run("grammar", model, "--samples", 5).stdout.splitlines()) == 5
    done = run(
        "parse",
        "somebody stole my card",
        "yes",
        "nice weather",
        "-g",
        model,
        "-g",
        "builtin:grammar/boolean",
        "--json",
    )
    assert [json.loads(line)["meaning"] for line in done.stdout.splitlines()] == ["card", True, None]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("e.txt", ("# calls\n\n" + PLAIN).replace("\n", " \t\r\n").encode("utf-16")),
        ("e.txt", PLAIN.replace("stolen\tcard", "stolen \U0001f621\tCard.")),
        ("e.txt", "".join(f"{at}. {line}" for at, line in enumerate(PLAIN.splitlines(True), 1))),
        ("e.txt", "".join(f"* {line}" for line in PLAIN.splitlines(True))),
        ("e.txt", PLAIN.replace("my ", "<b>my</b>&nbsp;").replace("stolen", "**stolen**")),
        ("e.tsv", "Text\tMeaning\n" + PLAIN),
        ("e.csv", "Our calls\nintent;utterance;notes\n" + "".join(f'{m};"{t}.";\n' for t, m in ROWS)),
    ],
)
def test_the_same_examples_as_people_save_them(build, name, content):
    assert build(content, name=name).stdout == build(PLAIN).stdout != ""


def test_options(build):
    text = build("text, please\npay my bill\n", "--order", 2, "--no-common-words").stdout
    assert text.startswith("\n\\data\\\nngram 1=8\nngram 2=7\n\n")


def test_a_meaning_may_be_json_and_a_lexicon_travels_with_the_model(build, tmp_path):
    (tmp_path / "l.pls").write_text('<?xml version="1.0" encoding="UTF-16"?>' + LEXICON, "utf-16")
    build('my 貯金\t{"queue": 7}\nagent\t007\n', "--lexicon", tmp_path / "l.pls", "-o", tmp_path / "m")
    grammar = load_spec(str(tmp_path / "m"), True)
    assert [grammar.interpret([text]).meaning for text in ("貯金", "agent")] == [{"queue": 7}, "007"]
    assert "貯金" in grammar.word_graph().tokens
    pronouncer = shipped_recognizer().pronouncer
    assert pronouncer.pronounce(["貯金"], grammar.lexicons) == pronouncer.pronounce(["savings"])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("e.txt", "\n...\n", "no sentences"),
        ("e.txt", "a\tb\nc\td\te\n", "line 2: expected a sentence"),
        ("e.txt", "a\t{b\n", "line 1: the meaning '{b'"),
        ("e.txt", "".join(f"{m}\t{t}\n" for t, m in ROWS), "meanings seem to come first"),
        ("e.txt", PLAIN.replace("\t", ";"), "seems to be a table"),
        ("e.txt", PLAIN.replace("\t", "    "), "put a tab before each"),
        ("e.tsv", "phrase\tintent\n" + PLAIN, "line 1: this seems to be a header"),
        ("e.tsv", "text\tdepartment\n" + PLAIN, "line 1: this seems to be a header"),
        ("e.jsonl", '{"text": "pay my bill"}\n', "JSON, RTF or markup"),
        ("e.txt", "{\\rtf1\\ansi pay my bill}", "JSON, RTF or markup"),
        ("e.txt", "a\n" + "x" * 1001, "line 2: a word is past the limit"),
        ("e.txt", "a\t" + "[" * 300 + "]" * 300, "line 1: the meaning is nested"),
        ("e.csv", "pay my bill,billing\n", "needs a header"),
        ("e.txt", "#JSGF V1.0;\n", "already a grammar"),
        ("e.txt", b"RIFF\0\0\0\0", "not text"),
        ("e.txt", "".join(f"a\tm{at}\n" for at in range(501)), "line 501: past the limit"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_bad_examples_leave_the_old_model(build, tmp_path, name, content, cause):
    (tmp_path / "m").write_text("old")
    assert cause in str(build(content, "-o", tmp_path / "m", name=name).exception)
    assert (tmp_path / "m").read_text() == "old"


@pytest.mark.parametrize(
    ("lexicon", "cause"),
    [
        ("card K AA R D", "l.pls, line 1: the lexicon is not well-formed"),
        (
            "<lexicon>\n<lexeme><grapheme>card</grapheme><phoneme>K</phoneme></lexeme></lexicon>",
            "l.pls, line 2: in the phoneme",
        ),
    ],
)
def test_a_bad_lexicon_leaves_the_old_model(build, tmp_path, lexicon, cause):
    (tmp_path / "l.pls").write_text(lexicon)
    (tmp_path / "m").write_text("old")
    assert cause in str(build(PLAIN, "--lexicon", tmp_path / "l.pls", "-o", tmp_path / "m").exception)
    assert (tmp_path / "m").read_text() == "old"


def test_a_lexicon_lets_a_word_be_heard_in_another_case(build, tmp_path):
    (tmp_path / "l.pls").write_text(LEXICON.replace("貯金", "Жюль"), "utf-8")
    build("Жюль please\n", "--lexicon", tmp_path / "l.pls", "-o", tmp_path / "m")
    assert "жюль" in load_spec(str(tmp_path / "m"), True).word_graph().tokens


def test_labels_that_differ_only_in_their_spaces_are_one(build):
    assert "1 meanings" in build("lost\tlost card\ngone\tlost  card\nstolen\tlost\u00a0card\u200b\n").stderr


def test_a_remark_of_several_words_is_unknown_speech(build):
    assert build("pay [door slams] now\n").stdout == build("pay [noise] now\n").stdout


def test_meanings_that_would_be_lost_are_warned_of(build):
    assert "warning" not in build(PLAIN + "text\tcard\n").stderr
    assert "'yes' matches none of its own" in build(PLAIN + "yes\tyes\nsure\tyes\n").stderr
    assert "'queue' is not used" in build("text,queue\npay my bill,billing\n", name="e.csv").stderr


def test_the_examples_are_not_overwritten(build, tmp_path):
    assert build(PLAIN, "-o", tmp_path / "examples.txt").exit_code == 2


@pytest.mark.parametrize("name", ["more.txt", "menu.grxml"])
def test_the_output_replaces_a_model_but_not_other_writing(build, tmp_path, name):
    other, model = tmp_path / name, tmp_path / "model.txt"
    other.write_text(PLAIN)
    assert build(PLAIN, "--output", other).exit_code == 2
    assert other.read_text() == PLAIN
    assert [build(text, "--output", model).exit_code for text in ("call the bank", "call home")] == [0, 0]
    assert "call home" in model.read_text()


def test_a_lexicon_is_not_silently_ignored_in_a_check(tmp_path):
    (tmp_path / "names.pls").write_text("")
    done = run("grammar", "builtin:grammar/boolean", "--lexicon", tmp_path / "names.pls")
    assert done.exit_code == 2
    assert "only" in done.output
