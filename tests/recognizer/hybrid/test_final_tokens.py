import numpy as np
import pytest

from hearline.recognizer.hybrid.endings import OVERRUN_BEAM_PENALTY
from hearline.recognizer.hybrid.final_tokens import ENDING, find_endings
from hearline.recognizer.hybrid.search_graph import NODE
from hearline.recognizer.hybrid.token_passing import TOKEN


@pytest.mark.parametrize("seed", range(40))
def test_the_best_token_of_each_history_is_found_in_order(seed):
    random = np.random.default_rng(seed)
    nodes, tokens = np.zeros(12, NODE), np.zeros(random.integers(60), TOKEN)
    nodes["states"], nodes["boundary"] = random.choice([0, 0, 3], 12), random.integers(-1, 5, 12)
    final, goes_on = random.choice(np.float32([-np.inf, 0, -2]), 5), random.random(5) < 0.5
    for field, (low, high) in {"score": (-9, 0), "history": (0, 9), "last_word": (-1, 3)}.items():
        tokens[field] = random.integers(low, high, len(tokens))
    tokens["state"] = 3 * random.integers(12, size=len(tokens))
    between = [(each, nodes[each["state"] // 3]) for each in tokens]
    between = [
        (each, node["boundary"]) for each, node in between if node["boundary"] >= 0 and not node["states"]
    ]
    expected = {}
    for token, boundary in between:
        if (score := token["score"] + final[boundary]) > -np.inf:
            expected[token["history"]] = max(score, expected.get(token["history"], score))
    unfinished = [
        token["score"] + OVERRUN_BEAM_PENALTY * (not goes_on[boundary])
        for token, boundary in between
        if final[boundary] == -np.inf and token["last_word"] >= 0
    ]
    best = np.zeros(random.integers(8), ENDING)
    count, wrong_length = find_endings(tokens, nodes, final, goes_on, best)
    assert best["score"][:count].tolist() == sorted(expected.values(), reverse=True)[: len(best)]
    assert [expected[each] for each in best["history"][:count]] == best["score"][:count].tolist()
    assert len(set(best["history"][:count])) == count
    assert wrong_length == max(unfinished, default=-np.inf)
