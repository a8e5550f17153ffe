"""POST /v1/grammar-text."""

import gzip

import pytest

from tests.gateway.http.harness import Server, refusal

PATH = "/v1/grammar-text"


@pytest.mark.parametrize(
    ("encoding", "declared", "word"),
    [
        ("utf-8", "UTF-8", "café"),
        ("utf-8-sig", "UTF-8", "café"),
        ("utf-16", "UTF-16", "café"),
        ("latin-1", "ISO-8859-1", "café"),
        ("koi8-r", "KOI8-R", "да"),
    ],
)
def test_a_file_gives_its_text(encoding, declared, word):
    text = f"#ABNF 1.0 {declared};\r\nroot $r;\r\n$r = {word};"
    for data in (text.encode(encoding), gzip.compress(text.encode(encoding))):
        assert Server().post(PATH, content=data).json() == {"text": text.replace("\r", ""), "warnings": []}


def test_a_guess_is_told_and_so_is_a_fault():
    answer = Server().post(PATH, content="$r = café;".encode("latin-1")).json()
    assert answer["text"] == "$r = café;"
    assert "Windows-1252" in answer["warnings"][0]
    assert "binary data" in refusal(Server().post(PATH, content=b"SWIgram\0\1\2"), 422)
    assert "'x-none' is not known" in refusal(Server().post(PATH, content=b"#ABNF 1.0 x-none; \xe9"), 422)
