import pytest

from hearline.gateway.records.names import grammar_name
from hearline.grammar import ActiveGrammar, load_grammar, load_uri

TEXT = "#ABNF 1.0; language en-US; {} root $drinks; public $drinks = tea | coffee;"
UUID = "3f2a8c1e-9b7d-4e6f-8a1b-2c3d4e5f6a7b"


@pytest.mark.parametrize(
    ("given", "uri", "name"),
    [
        ("session:grammar-0", "", "drinks"),
        (f"session:{UUID}", "", "drinks"),
        ("session:request1@form-level", "", "drinks"),
        ("session:option485@field.grammar", "", "drinks"),
        ("inline-2", "inline-2", "drinks"),
        ("session:main_menu", "", "main_menu"),
        ("menu2.grxml", "menu2.grxml", "menu2.grxml"),
        ("session:grammar-0", "http://ivr/menu.gram", "http://ivr/menu.gram"),
        ("http://me:pw@ivr:8080/a.gram;jsessionid=AB", "http://moved/a.gram", "http://ivr:8080/a.gram"),
        ("http://ivr/a.gram?SWI_vars.pin=1234", "", "http://ivr/a.gram"),
        ("http://ivr/g.php?customer=77&token=x", "", "http://ivr/g.php#drinks"),
        ("http://ivr/g.php?customer=77#sizes", "", "http://ivr/g.php#sizes"),
        (f"https://ivr/v2/4155550123/{UUID}.gram", "", "https://ivr/v2/*/*.gram"),
        ("file:///etc/ivr/menu.gram", "", "file:///etc/ivr/menu.gram"),
        ("flow:ask/keywords", "flow:ask/keywords", "flow:ask/keywords"),
    ],
)
def test_a_grammar_is_named_as_its_author_knows_it(given, uri, name):
    assert grammar_name(ActiveGrammar(given, load_grammar(TEXT.format(""), uri=uri))) == name


def test_a_meta_name_wins_and_an_inline_grammars_base_is_no_name():
    titled = load_grammar(TEXT.format('meta "name" is "payees of 4155550123";'), uri="http://ivr/page.vxml")
    assert grammar_name(ActiveGrammar("session:menu", titled), is_inline=True) == "payees of *"


@pytest.mark.parametrize(
    ("uri", "name"),
    [
        ("builtin:grammar/boolean", "builtin:grammar/boolean"),
        (
            "builtin:dtmf/digits?minlength=3;maxlength=5",
            "builtin:dtmf/digits?minlength=3;maxlength=5",
        ),
        ("builtin:grammar/number?minallowed=7391", "builtin:grammar/number"),
    ],
)
def test_a_builtin_keeps_only_the_parameters_that_shape_it(uri, name):
    assert grammar_name(ActiveGrammar("session:grammar-1", load_uri(uri))) == name
