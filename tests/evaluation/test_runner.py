from contextlib import closing
from dataclasses import replace

from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS
from hearline.codecs.files import AudioError
from hearline.evaluation.conditions import Condition
from hearline.evaluation.runner import ClipSet, Runner, RunnerConfig
from hearline.evaluation.runs import Run, read_clip, run_clip
from hearline.evaluation.sweeps import all_sweeps, codec_sweep, concealment_sweeps
from hearline.manifest import ManifestRow
from hearline.transcode.methods import Concealment, Route, Suppression
from tests.samples import BITSTREAM, GRAMMAR, TEXT, WAV, shipped_recognizer, transfer_task

ROWS = [ManifestRow(WAV, TEXT), ManifestRow(WAV.with_name("gone.wav"), TEXT), ManifestRow(BITSTREAM, TEXT)]
CLIP_SET = ClipSet("set", (str(GRAMMAR),), tuple(enumerate(ROWS)))


def heard(conditions, jobs=1, clip_set=CLIP_SET):
    with closing(Runner(RunnerConfig(load_grammars), jobs)) as runner:
        return {each: (run.outcomes, run.problems) for each, run in runner.run(clip_set, conditions).items()}


def heard_plainly(condition):
    run = Run()
    for number, row in enumerate(ROWS):
        try:
            audio, lost = condition.link.carry(read_clip(row), number)
            run.extend(run_clip(shipped_recognizer(), transfer_task(), row, audio, lost, condition.options))
        except AudioError as error:
            run.problems.append(str(error))
    return run


def test_shared_work_gives_what_each_condition_gives_alone():
    concealments = [
        row[at] for row in concealment_sweeps(Condition("gsm"))[-1].rows.values() for at in (0, 3)
    ]
    routes = codec_sweep(Condition()).rows["gsm"]
    conditions = [*concealments, *routes, Condition(), Condition(loss=0.3, burst=2, redundancy=1, seed=4)]
    for condition, found in heard(conditions).items():
        alone = heard_plainly(condition)
        assert found == (alone.outcomes, alone.problems)


def test_several_processes_give_the_results_of_one():
    conditions = [Condition(), Condition("gsm", loss=0.2, snr=5)]
    alone = heard(conditions)
    assert alone[conditions[0]] != alone[conditions[1]]
    assert heard(conditions, jobs=2) == alone


def test_a_new_codec_is_swept_and_encodes_each_clip_once(monkeypatch):
    gsm, lengths = CODECS["gsm"], []
    new = replace(gsm, name="new", encode=lambda pcm: lengths.append(len(pcm)) or gsm.encode(pcm))
    monkeypatch.setitem(CODECS, "new", new)
    monkeypatch.setitem(CODECS, "mute", replace(gsm, name="mute", can_encode=lambda: False))
    rows = codec_sweep(Condition()).rows
    assert "mute" not in rows
    heard([*rows["new"], Condition("new", loss=0.1)], clip_set=replace(CLIP_SET, clips=CLIP_SET.clips[:1]))
    assert len(lengths) == 1


def test_the_sweeps_hold_every_method():
    methods = [each.methods for sweep in all_sweeps(Condition()) for each in sweep.conditions]
    assert {each.route for each in methods} == set(Route)
    assert {each.concealment for each in methods} == set(Concealment)
    assert {each.suppression for each in methods} == set(Suppression)


def test_a_sample_is_spread_over_the_manifest_and_keeps_the_clips_numbers():
    many = replace(CLIP_SET, clips=tuple(enumerate(ROWS[:1] * 100)))
    assert [number for number, _ in many.sample(4).clips] == [12, 37, 62, 87]
