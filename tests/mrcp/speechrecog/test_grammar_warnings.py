from hearline.grammar import Document
from tests.mrcp.harness import Call, abnf


def test_an_inline_grammars_warning_is_logged_once_whatever_it_is_called(caplog):
    for name in ("first", "second"):
        call = Call()
        assert call.define(name, abnf("logged | once $main only")).status == 200
        assert call.recognize(f"session:{name}").status == 200
    (message,) = caplog.messages
    assert message.startswith("grammar session:first, line 5: ")
    assert "embeds itself" in message


def test_so_is_that_of_a_url_that_gives_each_call_its_own_grammar(caplog):
    for account in ("one", "two"):
        call, uri = Call(), f"http://ann:pw@grammars.test/once?account={account}"
        call.site[uri] = Document(abnf(f"{account} | not $main again").encode(), uri)
        assert call.recognize(uri).status == 200
    (message,) = caplog.messages
    assert message.startswith("grammar http://grammars.test/once?..., line 5: ")
