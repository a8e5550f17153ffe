import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.grammar import GrammarError, load_grammar
from hearline.tables import Table, TableError
from hearline.text import decode_text


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("name", ["José", "Müller", "Zoë", "Åsa", "Šimon", "O\u2019Neil", "€5", "é", "ÉÉ"])
def test_a_short_western_text_with_one_accent_is_read_right(name, encoding):
    for text in (name, f"{name}\n", f"Name,Extension\r\n{name},101\r\n"):
        assert decode_text(text.encode(encoding))[0] == text


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.text().filter(lambda text: text[:1] not in ("\0", "\ufeff")),
    st.sampled_from(["utf-8", "utf-16", "utf-32"]),
)
def test_unicode_is_never_taken_for_another_encoding(text, encoding):
    assert decode_text(text.encode(encoding))[0] == text


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.binary())
def test_any_bytes_are_read_with_no_loss(data):
    text, encoding = decode_text(b"a" + data)
    assert text.encode(encoding) == b"a" + data


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xef\xbb\xbfName,Note\nZo\xc3\xab,\xe9\n", "line 2 is not UTF-8"),
        ("audio,text\né.wav,a\nb.wav,".encode() + b"\x92\n", "line 3 is not UTF-8"),
        ("Name\nZoë\n".encode("utf-16-be"), "unmarked or damaged UTF-16"),
        ("Name\nZoë\n".encode("utf-16")[:-1], "unmarked or damaged UTF-16"),
    ],
)
def test_a_table_that_would_be_garbled_is_refused(tmp_path, data, cause):
    (tmp_path / "t").write_bytes(data)
    with pytest.raises(TableError, match=cause):
        Table(tmp_path / "t", 1000)


def test_a_wide_grammar_that_is_cut_short_says_so():
    with pytest.raises(GrammarError, match="cut short"):
        load_grammar("#ABNF 1.0;\n$a = é;".encode("utf-16")[:-1])
