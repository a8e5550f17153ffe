import contextlib
import random

import pytest

from hearline.manifest import ManifestRow, read_manifest
from hearline.tables import TableError


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('audio\ttext\tmeaning\nclips/a.wav\tcafé, please\t{"n": 1}\n', "utf-8"),
        ('Audio,Text,Meaning\r\nclips\\a.wav,"café, please","{""n"": 1}"\r\n,,\r\n', "utf-8-sig"),
        (
            'Calls of May\r\n\r\nmeaning;notes;audio;text\r\n"{""n"": 1}";x;clips/a.wav;café, please\r\n',
            "cp1252",
        ),
        ('audio\ttext\tmeaning\r clips/a.wav \tcafé, please\t{"n": 1}', "utf-16"),
    ],
)
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "m").write_bytes(text.encode(encoding))
    assert read_manifest(tmp_path / "m") == [ManifestRow(tmp_path / "clips/a.wav", "café, please", {"n": 1})]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a.wav\tyes\n", "no header row"),
        ("audio,text\n", "no rows"),
        ("audio,text\na.wav,yes\nb.wav,yes, please\n", "line 3: more cells"),
        ("audio,text\n,yes\n", "line 2: the audio cell is empty"),
        ("audio\tmeaning\na.wav\t{oops\n", "line 2: the meaning is not valid JSON"),
        ('audio\ttext\na.wav\t"yes\nb.wav\tno\n', "line 3: a quote is never closed"),
    ],
)
def test_a_bad_manifest_names_the_cause(tmp_path, text, cause):
    (tmp_path / "m").write_text(text)
    with pytest.raises(TableError, match=cause):
        read_manifest(tmp_path / "m")


def test_other_usual_headings_and_a_repeated_header_are_understood(tmp_path):
    (tmp_path / "m").write_text("File name,Transcript\na.wav,yes\nFile name,Transcript\nb.wav,<None>\n")
    assert [(row.audio.name, row.text) for row in read_manifest(tmp_path / "m")] == [
        ("a.wav", "yes"),
        ("b.wav", "<none>"),
    ]


@pytest.mark.parametrize(
    "bad",
    [",yes", "x.wav,a,b,c", "x.wav,,{oops", 'x.wav,"yes', "x\0.wav,yes", "x.wav," + "y" * 200_000],
    ids=range(6),
)
def test_a_bad_row_can_be_skipped_and_costs_no_other(tmp_path, bad):
    (tmp_path / "m").write_text(f'audio,text,meaning\na.wav,"two\nlines"\n{bad}\nb.wav,no\nc.wav,"yes"\n')
    skipped = []
    assert [row.audio.stem for row in read_manifest(tmp_path / "m", skipped.append)] == ["a", "b", "c"]
    assert [", line 4: " in each for each in skipped] == [True]


def test_skipping_survives_any_text_and_changes_no_good_manifest(tmp_path):
    draw, read = random.Random(0), 0
    for _ in range(300):
        body = "".join(draw.choices(['"', ",", "\n", "\r", "a", " ", "{", "\0", "\t"], k=30))
        (tmp_path / "m").write_text(f"audio,text,meaning\nfirst.wav,yes\n{body}")
        rows = read_manifest(tmp_path / "m", lambda problem: None)
        assert rows[0].audio.name == "first.wav"
        with contextlib.suppress(TableError):
            assert read_manifest(tmp_path / "m") == rows
            read += 1
    assert read


def test_padding_spoils_no_other_cell(tmp_path):
    (tmp_path / "m").write_bytes("audio,text,notes\né.wav,<none>\0\0,".encode() + b"\n")
    assert read_manifest(tmp_path / "m") == [ManifestRow(tmp_path / "é.wav", "<none>")]


def test_a_manifest_of_meanings_can_mark_a_clip_outside_the_grammar(tmp_path):
    (tmp_path / "m").write_text("audio,meaning\na.wav,<None>\nb.wav,none\n")
    assert [row.text for row in read_manifest(tmp_path / "m")] == ["<none>", ""]
