"""XML that is not well-formed is told by the element that was open."""

import pytest

from hearline.grammar import GrammarError, load_grammar

HEAD = '<grammar root="r">\n<rule id="r">\n<one-of>\n'


@pytest.mark.parametrize(
    ("rest", "line", "cause"),
    [
        ("<item>a\n<item>b</item>\n</one-of>", 6, "mismatched tag, at column 3, while the <item> of line 4"),
        ("<item>a</item>\n", 5, "no element found, at column 1, while the <one-of> of line 3"),
        ("<item>a<tag>\nif (a < b) x</tag>", 5, "at column 8, while the <tag> of line 4"),
        ("<item>AT&T</item>", 4, "while the <item> of line 4"),
    ],
)
def test_the_open_element_is_named(rest, line, cause):
    with pytest.raises(GrammarError, match=f"{cause} is open$") as raised:
        load_grammar(HEAD + rest)
    assert raised.value.line == line


def test_none_is_named_after_the_root():
    with pytest.raises(GrammarError, match=r"junk after document element, at column 1$"):
        load_grammar(HEAD + "<item>a</item></one-of></rule></grammar>\n<rule/>")
