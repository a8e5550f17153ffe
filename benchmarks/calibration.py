"""Whether confidence means the same for a short grammar as for a long list, on held-out speakers.

python -m benchmarks.calibration WORK [--model DIR]

WORK is the work folder of `hearline train`. The trials are drawn anew, but from the speakers on whom the
confidence was fitted.
"""

import argparse
from collections import defaultdict
from pathlib import Path

from hearline.codecs.files import Audio
from hearline.evaluation.confidence import Verdict, calibration_error, reliability
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.training.batches import Batches
from hearline.training.labels import Labels
from hearline.training.store import Store
from hearline.training.trials import make_trials

TRIALS = 3000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--model", type=Path)
    asked = parser.parse_args()
    recognizer, speech, labels = (
        HybridRecognizer(asked.model),
        Store(asked.work / "speech"),
        Labels.load(asked.work / "labels.npz"),
    )
    held_out = Batches(speech, labels, None, recognizer.analysis, labels.aligned(speech, held_out=True))
    verdicts: defaultdict[int, list[Verdict]] = defaultdict(list)
    for trial in make_trials(speech, labels, held_out, TRIALS, seed=1):
        task = recognizer.prepare([ActiveGrammar("", load_grammar(trial.grammar))])
        result = recognizer.recognize(Audio(trial.pcm), task, ListenOptions(), 0).to_json()
        if result["status"] == "match":
            verdicts[trial.choices].append((result["confidence"], result["text"] == " ".join(trial.words)))
    for choices, own in sorted(verdicts.items()):
        near = [right for confidence, right in own if 0.7 <= confidence < 0.9]
        print(
            f"{choices:5} choices: calibration error {calibration_error(reliability(own)):.3f} in {len(own)};"
            f" {sum(near)} of {len(near)} right at 0.7 to 0.9"
        )


if __name__ == "__main__":
    main()
