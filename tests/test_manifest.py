import pytest

from hearline.manifest import ManifestError, ManifestRow, read_manifest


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
    with pytest.raises(ManifestError, match=cause):
        read_manifest(tmp_path / "m")
