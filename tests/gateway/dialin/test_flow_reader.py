"""Flows are checked before any call, and an error names the file, the state and the cause."""

import random
import subprocess
import sys
from pathlib import Path

import pytest

from hearline.gateway.config.loader import load_settings
from hearline.gateway.dialin.dial_plan import DEMO
from hearline.gateway.dialin.flow import FlowError
from hearline.gateway.dialin.flow_reader import read_flow
from hearline.gateway.fetch import FetchPolicy
from hearline.gateway.main import check_files
from hearline.grammar import load_uri
from hearline.recognizer.models import Models
from tests.gateway.dialin.phone import write_flow

EXAMPLES = Path(__file__).parents[3] / "examples"
YES = 'keywords.yes = "yes"\n'
HOOK = 'webhook.url = "http://127.0.0.1:9/"\n'


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ('promt = "ask.wav"', "there is no key 'promt'; did you mean 'prompt'?"),
        ('next = "strat"', "next leads to 'strat', which is not a state; did you mean 'start'?"),
        ("next = 3", "next must be text"),
        ('prompt = "missing.wav"', "missing.wav': No such file"),
        ('prompt = { play = "flow.toml" }', "not in a known audio format"),
        ('prompt = "Hello."', "text needs a voice"),
        ('prompt = { say = "a", digits = "1" }', "a part has one of play, say and digits"),
        ('prompt.digits = "{meening}"', "no state saves {meening}; did you mean 'meaning'?"),
        ('prompt.digits = "{meaning"', "a brace is not part of a {placeholder}"),
        ('prompt = [{ digits = "1", optional = 1 }]', "prompt: optional must be true or false"),
        (YES + "timeout = true", "timeout must be a number"),
        (YES + "barge_in = 1", "barge_in must be true, false or"),
        ("retries = 1", "retries needs something to listen for"),
        (YES + "retries = 1.5", "retries must be a whole number from 0 to 10"),
        (YES + "timeout = 5000", "timeout must be a number from 0.1 to 300"),
        (YES + "threshold = nan", "threshold must be a number from 0 to 1"),
        (YES + 'barge_in = "yes"', "barge_in must be true, false or"),
        (YES + 'save = "caller"', "save must be one word, and none of"),
        (YES + 'transfer = "1"', "only one of them"),
        (YES + 'on.yess = "hangup"', "means 'yess'; did you mean 'yes'?"),
        (YES + 'keys.2 = "no"\non.yes = "hangup"', "the meaning 'no' leads nowhere"),
        (YES + 'keywords.no = "Yes"', "'Yes' is a key word of both 'yes' and 'no'"),
        ("keywords.yes = []", "yes has no key words"),
        ('keywords.yes = "yes, sure"', "has a comma"),
        ('keywords.yes = "?"', "is not something to say"),
        ('keywords.yes = "\u662f"', "\u662f"),
        ('keywords = ["yes"]', "keywords: must be a table"),
        ("keywords = {}", "it has nothing to listen for"),
        ('keys.sales = "1"', "'sales' is not made of keys"),
        ('grammar = "missing.grxml"', "missing.grxml"),
        ('grammar = "builtin:speech/nothing"', "nothing"),
        ('directory = "missing.csv"', "missing.csv: No such file"),
        ('webhook = "ftp://example.com/"', "only http and https"),
        ('webhook = "http://example.com/{caller}"', "the url cannot have a placeholder"),
        ("webhook.timeout = 1", "url must be text"),
        (HOOK + "webhook.retries = 6", "retries must be a whole number from 0 to 5"),
        (HOOK + 'webhook.headers.Host = "other"', "'Host' cannot be set"),
        (HOOK + 'webhook.headers.Token = "a\\r\\nb: c"', "'Token' cannot be set"),
        ('transfer = "sip:1@{meaning}"', "a placeholder may stand before the @ only"),
        ('transfer = "sip:{meaning}"', "a placeholder may stand before the @ only"),
        ('transfer = "1>\\r\\nVia: x"', "transfer must be an extension"),
        ('transfer = "1"\nnext = "start"', "a transfer ends the call"),
    ],
)
def test_an_error_names_the_file_the_state_and_the_cause(read, state, cause):
    with pytest.raises(FlowError) as error:
        read(state)
    assert "flow.toml: state 'start': " in str(error.value)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[dial]\na = "hangup"', "must begin with version = 1"),
        ('version = "1"', "without quotes"),
        ("version = 2\nnovelty = 1", "reads flows of version 1, not 2"),
        ("version = 1", "dial: it must give the first state"),
        ('version = 1\ndial.a = "b"', "dial: a leads to 'b', which is not a state"),
        ('version = 1\ndial = { a = "hangup", A = "hangup" }', "differ only in their case"),
        ("version = 1\n[state.a]", "did you mean 'states'?"),
        ("version = 1\n[states.hangup]", "that name is kept"),
        ("version = 1\ndefaults.retries = -1", "defaults: retries must be"),
        ("version = 1\n[dial", "is not valid TOML"),
        ("version = 1\n[dial.a" + ".next" * 30 + "]", "nested 20 deep"),
    ],
)
def test_a_fault_outside_a_state_names_the_file(recognizer, tmp_path, text, cause):
    (tmp_path / "flow.toml").write_text(text)
    with pytest.raises(FlowError, match=r"flow\.toml") as error:
        read_flow(tmp_path / "flow.toml", Models(recognizer), FetchPolicy(), None)
    assert cause in str(error.value)


def test_a_nested_state_is_named_by_its_place(read):
    with pytest.raises(FlowError, match=r"state 'start\.on\.yes': next leads to 'lost'"):
        read(YES + 'on.yes.next = "lost"')


def test_a_webhook_outside_the_allowed_hosts_is_refused_at_the_start(read):
    with pytest.raises(FlowError, match="not among the allowed hosts"):
        read(HOOK, allowed_hosts=("crm.example.com",))


def test_defaults_hold_where_a_state_says_nothing(read):
    question = read(YES + "retries = 0\n[defaults]\nretries = 5\ntimeout = 9").states["start"].action
    assert (question.retries, question.timeout, question.pause) == (0, 9, 1)


def test_a_grammar_file_is_kept_as_it_was_checked(read, tmp_path):
    (tmp_path / "a b.gram").write_text(
        "#ABNF 1.0; language en-US; root $a; public $a = one; public $b = two;"
    )
    flow = read('grammar = "a b.gram#b"')
    (tmp_path / "a b.gram").write_text("broken")
    [uri] = flow.states["start"].action.voice_grammars
    assert load_uri(uri, fetch=flow.fetch).interpret(["two"]).meaning == "two"


@pytest.mark.parametrize("meaning", ["billing", 'a"<b>&\\c', "007", "caf\u00e9 \U0001f600", "out.x = 1"])
def test_key_words_give_their_meaning_as_text_among_other_words(read, meaning):
    flow = read(f"keywords.'{meaning}' = ['my bill', 'R&D']\nkeywords.other = 'bill of lading'")
    grammar = load_uri(flow.states["start"].action.voice_grammars[0], fetch=flow.fetch)
    assert grammar.interpret(["uh I've got a question about my bill"]).meaning == meaning
    assert grammar.interpret(["R&D please"]).meaning == meaning
    assert grammar.interpret(["something else"]) is None


def test_the_examples_are_valid_and_the_attendant_needs_no_synthesiser(recognizer, synthesizer):
    attendant = read_flow(EXAMPLES / "attendant" / "flow.toml", Models(recognizer), FetchPolicy(), None)
    assert (list(attendant.starts), attendant.warnings) == (["attendant"], ())
    assert (
        read_flow(EXAMPLES / "helpdesk.toml", Models(recognizer), FetchPolicy(), synthesizer).warnings == ()
    )


def test_the_shipped_audio_is_small():
    assert 0 < sum(path.stat().st_size for path in DEMO.parents[1].glob("*/*.wav")) < 600_000


def test_flows_in_the_settings_are_beside_their_file(tmp_path, monkeypatch):
    (tmp_path / "settings.toml").write_text('flows = ["a.toml"]')
    assert load_settings(tmp_path / "settings.toml").flows == (tmp_path / "a.toml",)
    monkeypatch.setenv("HEARLINE_FLOWS", "my a.toml, b.toml")
    assert load_settings().flows == (Path("my a.toml"), Path("b.toml"))


def test_serve_check_reads_the_flows(tmp_path):
    command = [
        sys.executable,
        "-m",
        "hearline",
        "serve",
        "--check",
        "--flow",
        write_flow(tmp_path, "next = 'x'"),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "flow.toml: state 'start': next leads to 'x'" in done.stderr


def test_any_value_in_any_place_is_read_or_refused_with_a_flow_error(recognizer, tmp_path):
    keys = """prompt prompt.say prompt.play prompt.digits grammar keywords keywords.a keys keys.1 directory
        on on.a next on_failure no_match on_no_input save barge_in pause transfer
        webhook webhook.url webhook.headers"""
    values = [
        '""',
        '"a"',
        '"{"',
        '"{a.}"',
        '"\\u0000"',
        '"."',
        '"start"',
        "1",
        "true",
        "[]",
        "[[]]",
        "{}",
        "1979-05-27",
    ]
    chance, outcomes = random.Random(1), set()
    for _ in range(400):
        text = "\n".join(f"{key} = {chance.choice(values)}" for key in chance.sample(keys.split(), 2))
        try:
            read_flow(write_flow(tmp_path, text), Models(recognizer), FetchPolicy(), None)
            outcomes.add("read")
        except FlowError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("mode", "cause"), [("auto", "hearline models pull english"), ("off", "which is off")]
)
def test_a_flow_that_transcribes_is_refused_without_the_second_pass(tmp_path, mode, cause):
    flow = write_flow(tmp_path, 'grammar = "builtin:speech/transcribe"')
    with pytest.raises(FlowError, match=f"start.*{cause}"):
        check_files(load_settings(None, {"flows": [flow], "second_pass": {"mode": mode}}))
