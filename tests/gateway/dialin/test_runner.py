"""The way through a flow, with scripted outcomes."""

import pytest

from hearline.gateway.dialin.runner import Ask, EndlessLoop, Post, Runner, Transfer, Warn
from hearline.recognizer.results import Candidate, Result

CALL = {"call_id": "1", "caller": "100", "caller_uri": "sip:100@example.com", "dialled": "desk"}
NO_INPUT, NO_MATCH = Result("no-input"), Result("no-match")
HOOK = 'webhook = "http://127.0.0.1:9/"\n'
DIGITS = 'grammar = "builtin:dtmf/digits"\n'


def said(meaning, grammar=""):
    return Result("match", (Candidate("words", meaning, 0.9, grammar),))


def walk(flow, *outcomes):
    """Every step, with the outcomes given in turn to those that have one."""
    steps, waiting, taken, outcome = Runner(flow, "start", CALL).steps(), list(outcomes), [], None
    while True:
        try:
            taken.append(steps.send(outcome))
        except StopIteration:
            assert not waiting
            return taken
        outcome = waiting.pop(0) if isinstance(taken[-1], Ask | Post | Transfer) else True


@pytest.mark.parametrize(
    ("meaning", "target"), [(True, "1"), ("7", "2"), (7, "2"), ({"a": 1}, "3"), (None, "3")]
)
def test_a_meaning_chooses_the_next_state(read, meaning, target):
    flow = read(DIGITS + 'on.true.transfer = "1"\non.7.transfer = "2"\nnext.transfer = "3"')
    assert walk(flow, said(meaning), True)[-1] == Transfer(target)


def test_each_failure_has_its_prompt_and_the_last_one_chooses_the_way_out(read):
    text = (
        'prompt = "ask.wav"\nno_match = "again.wav"\non_no_input.transfer = "1"\non_failure.transfer = "2"\n'
    )
    flow = read(DIGITS + text + 'on.1 = "hangup"')
    state = flow.states["start"]
    *asks, last = walk(flow, NO_INPUT, said("not listed"), NO_INPUT, True)
    assert [ask.prompt for ask in asks] == [
        state.prompt,
        state.prompt,
        state.action.retry_prompts["no-match"],
    ]
    assert last == Transfer("1")
    assert walk(flow, NO_INPUT, NO_INPUT, NO_MATCH, True)[-1] == Transfer("2")
    assert walk(flow, Result("error"), True)[-1] == Transfer("2")


def test_a_webhook_is_sent_the_saved_answers_and_its_reply_fills_placeholders(read):
    flow = read(
        DIGITS + f'save = "account"\nnext = "post"\n[states.post]\n{HOOK}next.transfer = "{{reply.to.desk}}"'
    )
    _, post, transfer = walk(flow, said("42"), {"to": {"desk": 300}}, True)
    answer = {"meaning": "42", "text": "words", "confidence": 0.9, "account": "42"}
    assert post.message == {"version": 1, "state": "post", **CALL, **answer}
    assert transfer == Transfer("300")


@pytest.mark.parametrize(
    ("reply", "target"),
    [
        ({}, "1"),
        ({"next": None}, "1"),
        ({"next": "other"}, "3"),
        (None, "2"),
        ({"next": "lost"}, "2"),
        ({"next": [1]}, "2"),
    ],
)
def test_a_reply_may_pick_a_state_that_exists(read, reply, target):
    flow = read(HOOK + 'next.transfer = "1"\non_failure.transfer = "2"\n[states.other]\ntransfer = "3"')
    assert walk(flow, reply, True)[-1] == Transfer(target)


def test_a_value_cannot_change_the_host_of_a_transfer(read):
    flow = read(DIGITS + 'next.transfer = "sip:{meaning}@pbx.example.com"')
    target = walk(flow, said("+1@other:5?x={text}>\r\n"), True)[-1].target
    assert target == "sip:+1%40other%3A5%3Fx%3D%7Btext%7D%3E%0D%0A@pbx.example.com"


def test_a_transfer_with_a_missing_value_fails_without_a_refer(read):
    flow = read('transfer = "{meaning.desk}"\non_failure.transfer = "0"')
    assert walk(flow, True) == [
        Warn("cannot transfer: {meaning.desk} has no value in this call"),
        Transfer("0"),
    ]


def test_loops_are_bounded(read):
    with pytest.raises(EndlessLoop, match="25 states in a row"):
        walk(read(HOOK + 'on_failure = "start"'), *[None] * 25)
    with pytest.raises(EndlessLoop, match="limit of 500 states"):
        walk(read(DIGITS + 'next = "start"'), *[said("1")] * 500)
