"""The constants of enrollment are those of the model in use."""

import copy
from dataclasses import replace

from hearline.recognizer.bundle import ModelSettings
from tests.recognizer.enrollment.voice import begun, captured, enroll, heard, library_at, said
from tests.samples import shipped_recognizer


def library_with(scoring, folder):
    recognizer = copy.copy(shipped_recognizer())
    replace(recognizer.settings, enrollment=scoring).save(folder)
    recognizer.settings = ModelSettings.load(folder)
    return library_at(folder / "voices.db", recognizer)


def test_confidence_consistency_and_clashes_follow_the_bundle(tmp_path, caplog):
    def judged(scoring):
        library = library_with(scoring, tmp_path)
        first = library.judge(begun("twin"), captured(said("savings", 2)))
        second = library.judge(first.enrollment, captured(said("savings", 3)))
        return heard(library, captured(said("savings", 2))), first.clashes, second.consistency

    enroll(library_at(tmp_path / "voices.db"), "savings")
    shipped = shipped_recognizer().settings.enrollment
    assert judged(shipped) == (["savings"], ("savings",), "consistent")
    assert judged(replace(shipped, enrolled=(-9, 0, 0, 0, 0), same=(-9, 0, 0, 0))) == ([], (), "inconsistent")
    assert not caplog.messages


def test_a_bundle_without_them_still_serves_and_says_so_once(tmp_path, caplog):
    library = library_with(None, tmp_path)
    enroll(library, "savings")
    assert heard(library, captured(said("savings", 2))) == ["savings"]
    assert ["not calibrated" in message for message in caplog.messages] == [True]
