"""Each method can be reached, and the command line and Python agree on what it does."""

import functools
import json

import pytest
from typer.testing import CliRunner

from hearline.api import HearlineError, Recognizer
from hearline.cli.main import build_app
from hearline.transcode.methods import DEFAULT_METHODS, Concealment, Route, Suppression
from tests.samples import GRAMMAR, WAV

LINK = {"codec": "gsm", "features": "transcode", "loss": 0.15, "burst": 2, "seed": 1, "threshold": 0}
recognizer = functools.cache(Recognizer)


@pytest.mark.parametrize("choices", [Suppression, Route, Concealment])
def test_each_choice_changes_what_is_heard(choices):
    option = choices.__name__.lower()
    heard = {each: recognizer().recognize(WAV, GRAMMAR, **LINK, **{option: each.value}) for each in choices}
    assert len({json.dumps(each) for each in heard.values()}) == len(choices)

    other = next(each for each in choices if each != getattr(DEFAULT_METHODS, option))
    flags = [f"--{name}={value}" for name, value in {**LINK, option: other}.items()]
    done = CliRunner().invoke(build_app(), ["recognize", str(WAV), "-g", str(GRAMMAR), "--json", *flags])
    assert json.loads(done.stdout) == heard[other]


@pytest.mark.parametrize("option", ["features", "suppression", "route", "concealment", "codec"])
def test_an_unknown_name_is_refused_with_the_choices(option):
    with pytest.raises(HearlineError, match=r"one of \w+, "):
        recognizer().recognize(WAV, GRAMMAR, **{option: "best"})


@pytest.mark.parametrize("link", [{"loss": 10}, {"loss": float("nan")}, {"burst": 0}, {"seed": -1}])
def test_an_impossible_link_is_refused(link):
    with pytest.raises(HearlineError, match="loss must be"):
        recognizer().recognize(WAV, GRAMMAR, **link)
