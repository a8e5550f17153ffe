"""Numbers, and sums of money."""

from decimal import Decimal

from hearline.grammar.builtins import dtmf
from hearline.grammar.builtins.parameters import Parameters
from hearline.languages.phrasing import UNBOUNDED, Phrasing

_FIGURES = r"-?([0-9]+(\.[0-9]*)?|\.[0-9]+)"


def _dtmf_figures(digits: str) -> str:
    whole, _, decimals = digits.partition("*")
    return f"{whole or 0}.{decimals}".rstrip(".")


def number(parameters: Parameters) -> Phrasing[str | None]:
    is_allowed = parameters.allowed(_FIGURES, "a number")
    lengths = parameters.lengths()
    max_decimals = parameters.text("maxdecimal", "[0-9]+", "a whole number")

    def result(signed: str) -> str | None:
        figures = signed.removeprefix("-")
        if lengths and min(len(figures.replace(".", "")), UNBOUNDED) not in lengths:
            return None
        if max_decimals and len(figures.partition(".")[2]) > int(max_decimals):
            return None
        return (signed if Decimal(figures) else figures) if is_allowed(signed) else None

    if not parameters.dtmf:
        return parameters.phrasings.number.then(result)
    whole = dtmf.digits(lengths) if lengths else "$key<1->"
    # With a length there is no decimal point, so that the last digit ends the input at once.
    root = whole if lengths or max_decimals == "0" else f'{whole} ["*" $key<0->] | "*" $key<1->'
    return dtmf.phrasing(root).then(_dtmf_figures).then(result)


def currency(parameters: Parameters) -> Phrasing[str | None]:
    is_allowed = parameters.allowed(_FIGURES, "a number")

    def result(money: tuple[str, Decimal]) -> str | None:
        code, amount = money
        return f"{code}{amount:.2f}" if is_allowed(f"{amount:.2f}") else None

    if not parameters.dtmf:
        return parameters.phrasings.currency(parameters.region).then(result)
    root = '$key<1-> ["*" $key<0-2>] | "*" $key<1-2>'
    return dtmf.phrasing(root).then(lambda digits: result(("", Decimal(_dtmf_figures(digits)))))
