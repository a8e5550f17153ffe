import secrets

import pytest

from tests.gateway.http.harness import Server, refusal, result


def doubtful(tag=""):
    """New to the log each time."""
    name = f"r{secrets.token_hex(4)}"
    return name, f"#ABNF 1.0;\nlanguage en-US;\nroot ${name};\n${name} = yes {tag} | please ${name} thanks;"


@pytest.mark.parametrize("route", ["recognize", "parse"])
def test_warnings_reach_every_answer_and_once_the_log(route, caplog):
    ask, (name, grammar) = getattr(Server(), route), doubtful()
    assert result(ask())["warnings"] == []
    for _ in range(2):
        [warning] = result(ask(grammar=grammar))["warnings"]
        assert warning.startswith(f"inline-1, line 4: the rule '{name}' embeds itself")
    assert caplog.text.count(warning) == 1


def test_with_nlsml_they_reach_the_log(caplog):
    name, grammar = doubtful()
    assert Server().parse(grammar=grammar, format="nlsml").status_code == 200
    assert name in caplog.text


def test_they_come_with_the_failure_of_a_tag():
    response = Server().parse(grammar=doubtful("{out = absent.member}")[1])
    assert "absent" in refusal(response, 422)
    assert len(response.json()["warnings"]) == 1
