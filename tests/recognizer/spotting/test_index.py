import os
import shutil
import sqlite3
import stat
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from hearline.codecs.files.pieces import read_pieces
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.spotting import index, index_search, screening
from hearline.recognizer.spotting.index import SpotIndexError, open_index
from hearline.recognizer.spotting.index_search import search_index
from hearline.recognizer.spotting.keywords import Keywords, score_pieces
from hearline.recognizer.spotting.pruned_scores import FRAME_BYTES, prune, restore
from tests.samples import BITSTREAM, WAV, sentence, shipped_recognizer

WORDS = ("savings", "five hundred dollars", "operator")


@pytest.fixture
def calls(tmp_path):
    (tmp_path / "calls" / "may").mkdir(parents=True)
    shutil.copy(WAV, tmp_path / "calls" / "a.WAV")
    return tmp_path / "calls"


def search(folder, words=WORDS, language=None, channel=None):
    """By name: the hits and the error. And the names that the network heard."""
    heard, keywords = [], Keywords(shipped_recognizer(), words, (), language)
    with open_index(folder.parent / "index", shipped_recognizer(), ListenOptions(), channel) as kept:
        entries = kept.update(folder, lambda path: heard.append(os.path.relpath(path, folder)))
        hits = search_index(keywords, entries, kept.blocks(), 0.1)
    found = zip(entries, hits, strict=True)
    return {os.path.relpath(each.path, folder): (own, each.error) for each, own in found}, heard


def assert_as_direct(hits, path, words=WORDS, language=None):
    settled = Keywords(shipped_recognizer(), words, (), language).search(
        read_pieces(path), ListenOptions(), 0.1
    )
    direct = sorted(hit for each in settled for hit in each)
    assert direct and [hit.keyword for hit in hits] == [hit.keyword for hit in direct]
    numbers = [[(hit.start, hit.end, hit.confidence) for hit in each] for each in (hits, direct)]
    np.testing.assert_allclose(*numbers, atol=0.1)


def test_hits_are_those_of_the_direct_search_and_the_network_runs_once(calls):
    shutil.copy(BITSTREAM, calls / "may" / "b.g729")
    for other in ("notes.txt", "._a.wav"):
        (calls / other).write_text("no audio")
    assert search(calls, ["checking"])[1] == ["a.WAV", "may/b.g729"]
    found, heard = search(calls)
    assert (list(found), heard) == (["a.WAV", "may/b.g729"], [])
    for name, (hits, _) in found.items():
        assert_as_direct(hits, calls / name)
    assert stat.S_IMODE((calls.parent / "index").stat().st_mode) == 0o600


def test_keywords_in_another_language(calls):
    words = ["faiv"]  # as Spanish would spell "five"
    assert_as_direct(search(calls, words, "es")[0]["a.WAV"][0], WAV, words, "es")


@pytest.mark.parametrize("block", [47, 100])
def test_a_hit_is_found_once_wherever_blocks_and_batches_end(calls, monkeypatch, block):
    soundfile.write(calls / "a.WAV", np.tile(sentence().pcm, 3), 8000)
    for module in (index, index_search):
        monkeypatch.setattr(module, "BLOCK_FRAMES", block)
    monkeypatch.setattr(index, "_OVERLAP_FRAMES", 100)
    monkeypatch.setattr(index_search, "_BATCH_FRAMES", 400)
    assert_as_direct(search(calls)[0]["a.WAV"][0], calls / "a.WAV")


@pytest.mark.parametrize("threshold", [0.001, 0.1, 0.9])
def test_the_screen_passes_whatever_the_spotter_finds(monkeypatch, threshold):
    monkeypatch.setattr(screening, "_END_ROOM", 1)
    recognizer, random = shipped_recognizer(), np.random.default_rng(0)
    rows = np.concatenate([rows for rows, _ in score_pieces(recognizer, [sentence()], ListenOptions())])
    frames = prune(np.concatenate([rows[random.integers(40) :: step] for step in (1, 1, 2, 1)]))
    keywords = Keywords(recognizer, [*WORDS, "five", "to save", "hundred dollars from checking", "sing"])
    spotter = keywords.spotter()
    found = spotter.advance(restore(frames)) + spotter.unsettled()
    sure = {each.end for each in found if keywords.hits([each], threshold, np.inf)}
    _, ends = screening.Screen(keywords.graph, recognizer.settings).spans(frames, threshold)
    assert sure and sure <= set(ends) and len(set(ends)) < len(frames)


def test_any_bytes_can_be_searched():
    frames = np.random.default_rng(0).integers(0, 256, (3000, FRAME_BYTES), np.uint8)
    block, entry = index.Block(1, 0, frames), index.Entry("a", 1, 90.0, None)
    (hits,) = search_index(Keywords(shipped_recognizer(), WORDS), [entry], [block], 0)
    assert all(0 <= hit.start <= hit.end <= 90 for hit in hits)


def test_renamed_changed_and_removed_files(calls):
    before, _ = search(calls)
    (calls / "a.WAV").rename(renamed := calls / "may" / os.fsdecode(b"caf\xe9.wav"))
    moved = calls.rename(calls.with_name("moved"))
    assert search(moved) == ({f"may/{renamed.name}": before["a.WAV"]}, [])

    (moved / "may" / renamed.name).rename(path := moved / "b.wav")
    search(moved)
    with closing(sqlite3.connect(moved.parent / "index")) as database:
        said = database.execute("SELECT frames FROM blocks").fetchone()[0][3000:3200]
    assert said in (moved.parent / "index").read_bytes()
    was, data = path.stat(), path.read_bytes()
    path.write_bytes(data[:100] + data[-1:] * (len(data) - 100))
    os.utime(path, ns=(was.st_atime_ns, was.st_mtime_ns))
    assert search(moved) == ({"b.wav": ([], None)}, ["b.wav"])
    assert said not in (moved.parent / "index").read_bytes()

    path.rename(moved / "b.txt")
    shutil.copy(WAV, moved / "c.wav")
    assert search(moved) == ({"c.wav": before["a.WAV"]}, ["c.wav"])
    with closing(sqlite3.connect(moved.parent / "index")) as database:
        assert database.execute("SELECT count(*) FROM blocks").fetchone() == (1,)


def test_damaged_recordings_are_named_each_time_and_stop_nothing(calls):
    soundfile.write(calls / "cut.flac", np.tile(sentence().pcm, 10), 8000)
    os.truncate(calls / "cut.flac", (calls / "cut.flac").stat().st_size * 4 // 5)
    (calls / "empty.wav").touch()
    (calls / "link.wav").symlink_to("absent")
    os.mkfifo(calls / "pipe.wav")
    first, _ = search(calls)
    assert search(calls) == (first, ["empty.wav"])
    assert [name for name, (hits, _) in first.items() if hits] == ["a.WAV", "cut.flac"]
    assert [error and error.count(name) for name, (_, error) in first.items()] == [None, 1, 1, 1, 1]


def test_an_interruption_loses_only_the_recording_in_hand(calls, monkeypatch):
    shutil.copy(BITSTREAM, calls / "b.g729")

    def interrupted(path, channel):
        yield from read_pieces(path)
        if path.name == "b.g729":
            assert stat.S_IMODE((calls.parent / "index-journal").stat().st_mode) == 0o600
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(index, "read_pieces", interrupted)
        search(calls)
    found, heard = search(calls)
    assert heard == ["b.g729"]
    assert_as_direct(found["b.g729"][0], BITSTREAM)


def test_another_model_option_or_folder_is_refused_and_nothing_is_lost(calls, monkeypatch):
    search(calls)
    with pytest.raises(SpotIndexError, match="another --channel"):
        search(calls, channel=0)
    with pytest.raises(SpotIndexError, match="another folder"):
        search(shutil.copytree(calls, calls.with_name("other")))
    settings = shipped_recognizer().settings
    with monkeypatch.context() as patch, pytest.raises(SpotIndexError, match="another model"):
        patch.setattr(
            shipped_recognizer(), "settings", replace(settings, log_priors=settings.log_priors[::-1])
        )
        search(calls)
    (calls / "a.WAV").rename(calls / "a.txt")
    with pytest.raises(SpotIndexError, match="has no recordings"):
        search(calls)
    (calls / "a.txt").rename(calls / "a.WAV")
    assert search(calls)[1] == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("PRAGMA user_version = 2", "format version 2"),
        ("PRAGMA application_id = 0", "not an index"),
        ("UPDATE blocks SET frames = x'00'", "is damaged"),
    ],
)
def test_an_index_that_cannot_be_read(calls, change, cause):
    search(calls)
    with closing(sqlite3.connect(calls.parent / "index")) as database:
        database.executescript(change)
    with pytest.raises(SpotIndexError, match=cause):
        search(calls)


def test_another_file_is_not_overwritten(calls):
    shutil.copy(WAV, calls.parent / "index")
    with pytest.raises(SpotIndexError, match="not a database"):
        search(calls)
    assert (calls.parent / "index").read_bytes() == WAV.read_bytes()
