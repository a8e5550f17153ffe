"""Jumps and lengths, with a voice that takes a second for each word."""

import random
from dataclasses import replace

import pytest

from hearline.mrcp.speechsynth.parameters import Length
from hearline.mrcp.speechsynth.prompt import Prompt
from hearline.synthesis.items import Mark, Sentence
from hearline.synthesis.style import Style


def prompt():
    def said(words, starts="sentence"):
        return Sentence((" ".join(words),), Style(), starts=starts)

    return Prompt(
        [said("abc", "paragraph"), said("de"), Mark("!"), said("fg", None), said("hij", "paragraph")]
    )


def play(prompt, seconds=99):
    """What is heard in that time."""
    heard = ""
    for cue in prompt.cues():
        words = "" if isinstance(cue.item, Mark) else "".join("".join(cue.item.spans).split())
        if prompt.cut(cue, len(words)) and seconds > 0 and (cue.last > cue.first or not words):
            prompt.reach(cue)
            prompt.advance(seconds)
            span = words[round(cue.first) : round(cue.last)][:seconds]
            heard, seconds = heard + (span if words else "!"), seconds - len(span)
    return heard


def control(prompt, jump=None, length=None, restyle=lambda style: style):
    return prompt.control(jump and Length(*jump), length and Length(*length), restyle)


@pytest.mark.parametrize(
    ("jump", "length", "rest", "restarts"),
    [
        (None, None, "e!fghij", False),
        (("second", 2), None, "ghij", False),
        (("second", -2), None, "cde!fghij", False),
        (("second", -4), None, "abcde!fghij", True),
        (("second", 99), None, "", False),
        (("word", 4), None, "ij", False),
        (("word", -3), None, "bcde!fghij", False),
        (("word", -15), None, "abcde!fghij", True),
        (("sentence", 1), None, "hij", False),
        (("sentence", 0), None, "de!fghij", False),
        (("sentence", 2), None, "", False),
        (("paragraph", 1), None, "hij", False),
        (("paragraph", -1), None, "abcde!fghij", True),
        (("tag", 0, "!"), None, "!fghij", False),
        (None, ("second", 2), "e!f", False),
        (None, ("word", 4), "e!fgh", False),
        (None, ("sentence", 1), "e!fg", False),
        (None, ("tag", 0, "!"), "e!", False),
        (("word", -3), ("word", 1), "b", False),
    ],
)
def test_control_counts_from_what_is_being_heard(jump, length, rest, restarts):
    speaking = prompt()
    assert play(speaking, 4) == "abcd"
    assert (control(speaking, jump, length), play(speaking)) == (restarts, rest)


def test_a_length_in_seconds_outlasts_a_later_control():
    speaking = prompt()
    control(speaking, length=("second", 4))
    assert play(speaking, 2) == "ab"
    control(speaking, ("paragraph", 1))
    assert play(speaking) == "hi"


def test_a_new_style_holds_from_the_word_that_is_being_heard():
    speaking = prompt()
    play(speaking, 1)
    control(speaking, restyle=lambda style: replace(style, rate=2.0))
    assert {cue.item.style.rate for cue in speaking.cues() if isinstance(cue.item, Sentence)} == {2.0}
    assert play(speaking) == "bcde!fghij"


def test_whatever_the_controls_a_run_of_the_prompt_is_heard():
    chance = random.Random(1)
    for _ in range(500):
        speaking = prompt()
        for _ in range(4):
            jump, length = (
                (chance.choice(["second", "word", "sentence", "paragraph"]), n)
                for n in (chance.randint(-6, 6), chance.randint(0, 6))
            )
            control(speaking, chance.choice([None, jump]), chance.choice([None, length]))
            assert play(speaking, chance.randint(0, 5)) in "abcde!fghij"
