"""Yes or no."""

from hearline.grammar.builtins import dtmf
from hearline.grammar.builtins.parameters import Parameters
from hearline.languages.phrasing import Phrasing, any_of


def boolean(parameters: Parameters) -> Phrasing[bool]:
    yes = parameters.text("y", "[0-9*#A-Da-d]{1,8}", "one to eight keys") or "1"
    no = parameters.text("n", "[0-9*#A-Da-d]{1,8}", "one to eight keys") or "2"
    if yes.lower() == no.lower():
        raise parameters.error(f"y and n must differ, but both are {yes}")
    if not parameters.dtmf:
        return parameters.phrasings.boolean
    root = any_of(" ".join(f'"{digit}"' for digit in answer.upper()) for answer in (yes, no))
    return dtmf.phrasing(root).then(lambda digits: digits == yes.lower())
