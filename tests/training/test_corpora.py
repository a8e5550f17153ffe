import pytest

from hearline.training.corpora import CorpusError, Utterance, read_corpora

LAYOUTS = {
    "librispeech": {
        "a/dev/7/1/7-1.trans.txt": "7-1-0 IT'S HERE\n7-1-1 NO AUDIO\n",
        "a/dev/7/1/7-1-0.flac": "",
        "a/dev/7/1/._7-1.trans.txt": "\udcb0",
        "copy/7-1.trans.txt": "7-1-0 IT'S HERE\n",
        "copy/7-1-0.flac": "",
    },
    "common-voice": {
        "en/validated.tsv": 'client_id\tpath\tsentence\n7\tx.mp3\t"It\u2019s here!\n',
        "en/clips/x.mp3": "",
    },
    "speechocean762": {
        "train/text": "1\tIT'S HERE\n",
        "train/wav.scp": "1\tWAVE/1.WAV\n",
        "train/utt2spk": "1 7\n",
        "test/text": "2\tNEVER READ\n",
        "WAVE/1.WAV": "",
    },
    "arctic": {"7/etc/txt.done.data": '( arctic_a0001 "It\'s here." )\n', "7/wav/arctic_a0001.wav": ""},
    "manifest": {
        "list.csv": "audio,text,speaker\nx.wav,It's here,7\nx2.wav,<none>,7\n",
        "x.wav": "",
        "x2.wav": "",
    },
}


def lay_out(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, "utf-8", "surrogateescape")


@pytest.mark.parametrize("kind", LAYOUTS)
def test_each_layout_gives_its_utterance_once(tmp_path, kind):
    lay_out(tmp_path, LAYOUTS[kind])
    found = read_corpora([f"{kind}={tmp_path / 'list.csv' if kind == 'manifest' else tmp_path}"])
    assert [(each.speaker, each.words) for each in found] == [("7", ("it's", "here"))]


def test_an4_spells_its_letters(tmp_path):
    files = {
        "etc/an4_train.fileids": "clstk/fash/x\n",
        "etc/an4_train.transcription": "<s> ENTER A B </s> (x)\n",
    }
    lay_out(tmp_path, {**files, "wav/clstk/fash/x.sph": ""})
    assert [(each.speaker, each.words) for each in read_corpora([f"an4={tmp_path}"])] == [
        ("fash", ("enter", "a.", "b."))
    ]


def test_excluded_speakers_are_left_out(tmp_path):
    lay_out(tmp_path, {"go/aa_nohash_0.wav": "", "go/bb_nohash_0.wav": ""})
    found = read_corpora([f"speech-commands={tmp_path}"], frozenset({"aa"}))
    assert [(each.speaker, each.words) for each in found] == [("bb", ("go",))]


def test_a_few_named_speakers_are_held_out_whole():
    def held_out(speaker, name="x"):
        return Utterance("librispeech", name, speaker, (), "").held_out

    assert 20 < sum(held_out(str(speaker)) for speaker in range(1000)) < 60
    assert all(held_out(str(speaker)) == held_out(str(speaker), "y") for speaker in range(100))


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("timit", "KIND=PATH"), ("an4", "not laid out as an4"), ("librispeech", "no transcribed audio")],
)
def test_a_wrong_corpus_names_the_cause(tmp_path, kind, cause):
    with pytest.raises(CorpusError, match=cause):
        read_corpora([f"{kind}={tmp_path}"])


def test_a_missing_column_is_named(tmp_path):
    (tmp_path / "cv-valid-dev.csv").write_text("filename,words\na.mp3,yes\n")
    with pytest.raises(CorpusError, match="a table lacks 'text'"):
        read_corpora([f"common-voice={tmp_path}"])
