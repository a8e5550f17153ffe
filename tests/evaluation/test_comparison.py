from pathlib import Path

import pytest

from hearline.evaluation.comparison import Comparison, Decision, Pair, pair_up, sign_test
from hearline.evaluation.labels import Labels
from hearline.evaluation.scoring import Outcome, threshold_curve
from hearline.manifest import ManifestRow
from tests.samples import abnf

LABELS = Labels([abnf('(bill | billing) {out = "bill";} | sales {out = "sales";}')])
BILL, BILLING, SALES = ("bill", "bill", 0.9), ("billing", "bill", 0.9), ("sales", "sales", 0.9)
DOUBTED, NOTHING = ("bill", "bill", 0.2), ("", None, -1)


def decision(said, heard, clip="a.wav"):
    return Decision.of(Outcome(ManifestRow(Path(clip), said), *heard), LABELS, 0.5)


@pytest.mark.parametrize(
    ("said", "before", "after", "change"),
    [
        ("bill", DOUBTED, BILL, "better"),
        ("Um, Bill.", NOTHING, BILLING, "better"),
        ("bill", SALES, DOUBTED, "better"),
        ("bill", NOTHING, SALES, "worse"),
        ("bill", BILL, DOUBTED, "worse"),
        ("bill", BILL, BILLING, "unchanged"),
        ("bill", DOUBTED, NOTHING, "unchanged"),
        ("bill", BILL, ("bill", "a tag was edited", 0.9), "changed"),
        ("agent", BILL, SALES, "changed"),
        ("agent", BILL, NOTHING, "better"),
        ("pay my bill", BILL, ("pay my bill", "bill", 0.9), "unchanged"),
        ("<none>", BILL, DOUBTED, "better"),
        ("<none>", NOTHING, BILL, "worse"),
        ("", NOTHING, BILL, "changed"),
        ("", BILL, SALES, "changed"),
        ("", BILL, BILLING, "unchanged"),
    ],
)
def test_a_change_is_judged_by_what_the_caller_gets(said, before, after, change):
    assert Pair.of(decision(said, before), decision(said, after)).change == change


def test_clips_are_paired_though_one_run_lacks_some():
    before = [decision("bill", NOTHING, "a"), decision("bill", NOTHING, "b"), decision("bill", BILL, "c")]
    comparison = Comparison(pair_up(before, [decision("bill", BILL, "b"), decision("bill", SALES, "c")]))
    named = [(each.change, each.after.outcome.row.audio.name) for each in comparison.differences]
    assert (named, comparison.right) == ([("worse", "c"), ("better", "b")], (1, 1))


@pytest.mark.parametrize(("better", "worse", "p"), [(0, 0, 1), (3, 3, 1), (6, 0, 2 / 64), (1, 9, 22 / 1024)])
def test_the_sign_test_is_exact(better, worse, p):
    assert sign_test(better, worse) == pytest.approx(p)


def test_the_curve_trades_false_accepts_for_false_rejects():
    heard = [("bill", DOUBTED), ("bill", BILL), ("bill", SALES), ("bill", BILL), ("<none>", DOUBTED)]
    curve = {each.pop("threshold"): each for each in threshold_curve([decision(*h).outcome for h in heard])}
    assert curve[0.2] == {"false_rejects": 0, "wrong_and_accepted": 0.25, "false_accepts": 1}
    assert curve[0.25] == {"false_rejects": 0.25, "wrong_and_accepted": 0.25, "false_accepts": 0}
    assert curve[0.95] == {"false_rejects": 1, "wrong_and_accepted": 0, "false_accepts": 0}
