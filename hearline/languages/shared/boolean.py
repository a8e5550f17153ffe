"""Yes or no."""

from hearline.languages.phrasing import LESS_USUAL, RARE, UNUSUAL, VERY_RARE, Phrasing, maybe, one_of
from hearline.languages.shared.carrier import Carrier
from hearline.languages.shared.tables import Rules, phrases, with_tables

# So rare that an answer does not wait for them.
_MORE, _THANKS = UNUSUAL / 50, UNUSUAL / 10


def yes_or_no(
    carrier: Carrier, *, yes: tuple[str, str, str], no: tuple[str, str, str], well: str, sir: str, sorry: str
) -> Phrasing[bool]:
    """Each answer has its plain word, other usual phrases and rarer ones, between commas.

    `well` may come before an answer, `sir` after it, and `sorry` between it and its correction.
    """
    tables: Rules = {
        f"answer_{name}{rank}": phrases(text, name == "yes")
        for name, texts in (("yes", yes), ("no", no))
        for rank, text in enumerate(texts)
    }
    answers = [
        one_of(f"$answer_{name}0", (UNUSUAL, f"$answer_{name}1"), (RARE, f"$answer_{name}2"))
        + maybe(one_of(f"$answer_{name}0 [$answer_{name}0]", (LESS_USUAL, f"$answer_{name}1")), _MORE)
        for name in ("yes", "no")
    ]
    thanks = f"({carrier.please} | {carrier.thank_you})"
    corrected = f"($answer_yes0 | $answer_no0) ({sorry})"
    start = one_of("$NULL", (VERY_RARE, f"({carrier.um} | {well})"), (_MORE, corrected))
    root = f"{start} {one_of(*answers)} {maybe(f'({thanks} [{sir}] | ({sir}) [{thanks}])', _THANKS)}"
    return with_tables(root, tables, lambda fields: bool(fields[-1][1]))
