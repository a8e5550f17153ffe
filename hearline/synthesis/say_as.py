"""Writes a <say-as> value as the language usually writes it, which is what a voice can read.

It takes the builtins' results (VoiceXML 2.0 appendix P), the W3C's note on say-as, Nuance's names, and the
`type:format` of the SSML drafts. A value that does not fit its type is read as plain text.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from hearline.languages import primary_subtag


class _Words(NamedTuple):
    months: str
    date: str
    """The order of day, month and year. What stands before a field goes with it."""
    no_yes: str
    point: str
    extension: str
    keys: str
    """The names of * and #."""
    currencies: str


_WORDS = {
    "en": _Words(
        "January February March April May June July August September October November December",
        "{m}| {d}|, {y}", "no|yes", ".", "extension", "star|pound", "",
    ),
    "es": _Words(
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "{d}| de {m}| de {y}", "no|sí", ",", "extensión", "asterisco|numeral",
        "USD dólar dólares|EUR euro euros|GBP libra libras|MXN peso pesos",
    ),
    "fr": _Words(
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        "{d}| {m}| {y}", "non|oui", ",", "poste", "étoile|dièse",
        "USD dollar dollars|CAD dollar dollars|EUR euro euros|GBP livre livres",
    ),
    "it": _Words(
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
        "{d}| {m}| {y}", "no|sì", ",", "interno", "asterisco|cancelletto",
        "USD dollaro dollari|EUR euro euro|GBP sterlina sterline",
    ),
    "ru": _Words(
        "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
        "{d}| {m}| {y}", "нет|да", ",", "добавочный", "звёздочка|решётка",
        "USD доллар долларов|EUR евро евро|RUB рубль рублей",
    ),
}  # fmt: skip
_FIGURES_ONLY = _Words(" ".join(map(str, range(1, 13))), "{d}|, {m}|, {y}", "", ",", "x", "*|#", "")
_SIGNS = {"-": "dash", ".": "dot", "_": "underscore", "/": "slash", "@": "at", "'": "apostrophe"}
_NUMBER = r"([+-]?)([0-9]{1,15})(?:\.([0-9]{1,15}))?"


def written(text: str, kind: str, form: str, language: str) -> str | None:
    """None if the type is not known, or the value is not of it."""
    kind, _, draft_form = kind.strip().lower().removeprefix("vxml:").partition(":")
    form = form.strip().lower() or draft_form
    if kind == "number" and form in _WRITERS:
        kind = form
    writer = _WRITERS.get(kind)
    return writer(" ".join(text.split()), form, primary_subtag(language)) if writer else None


def _words(language: str) -> _Words:
    return _WORDS.get(language, _FIGURES_ONLY)


def digit_groups(digits: str) -> list[str]:
    """As people pause in a long number: in fours where it divides so, and else in threes."""
    if len(digits) <= 5:
        return [digits]
    size = 4 if len(digits) % 4 == 0 else 3
    starts = range(0, len(digits) - 1, size)
    return [digits[start : start + size] if start != starts[-1] else digits[start:] for start in starts]


def _digits(text: str, form: str, language: str) -> str | None:
    if not re.fullmatch(r"[0-9*#][0-9*# ,()-]*", text):
        return _characters(text, form, language)
    names = dict(zip("*#", _words(language).keys.split("|"), strict=True))
    groups = [group for run in re.findall("[0-9*#]+", text) for group in digit_groups(run)]
    if all(len(group) == 1 for group in groups):
        groups = digit_groups("".join(groups))
    return ", ".join(" ".join(names.get(digit, digit) for digit in group) for group in groups)


def _characters(text: str, form: str, language: str) -> str | None:
    signs = _SIGNS if language == "en" else {}
    parts = re.findall(r"[0-9]+|[^\s,]", text.upper())
    return ", ".join(
        _digits(part, form, language) or "" if part[0] in "0123456789" else signs.get(part, part)
        for part in parts
    )


def _number(text: str, form: str, language: str) -> str | None:
    found = re.fullmatch(_NUMBER, text.replace(",", "") if language == "en" else text)
    if not found:
        return None
    whole = f"{int(found[2]):,}" if language == "en" else str(int(found[2]))
    return found[1].strip("+") + whole + (_words(language).point + found[3] if found[3] else "")


def _ordinal(text: str, form: str, language: str) -> str | None:
    found = re.fullmatch(r"([0-9]{1,15})(?:st|nd|rd|th|\.)?", text.replace(",", ""))
    return f"{int(found[1])}th" if found and language == "en" else None


def _currency(text: str, form: str, language: str) -> str | None:
    found = re.fullmatch(f"([A-Z]{{3}})? ?{_NUMBER}", text.upper())
    if not found:
        return None
    code, sign, whole, cents = found.groups("")
    sign, cents = sign.strip("+"), cents.ljust(2, "0")
    if language == "en":
        return f"{sign}{code or 'USD'}{int(whole)}.{cents}"
    units = {each[:3]: each.split()[1:] for each in _words(language).currencies.split("|")}
    if code in units and len(cents) == 2:
        return f"{sign}{int(whole)} {units[code][int(whole) != 1]} {int(cents) or ''}".strip()
    return f"{sign}{int(whole)}{f',{cents}' if int(cents) else ''} {' '.join(code)}".strip()


def _date_fields(text: str, form: str, language: str) -> dict[str, str]:
    order = "".join(dict.fromkeys(re.findall("[ymd]", form)))
    values = re.split("[-/. ]+", text)
    if not re.fullmatch("[0-9?/. -]{1,12}", text):
        return {}
    if len(values) == 1 and len(order) != 1:
        if len(text) == 8 and (len(order) != 3 or "?" in text):
            order = "ymd"
        year = len(text) - 2 * len(order.replace("y", ""))
        found = re.fullmatch("".join(f"(.{{{max(year, 2)}}})" if f == "y" else "(..)" for f in order), text)
        values = list(found.groups()) if found else []
    elif not order:
        order = "ymd" if len(values[0]) == 4 else "mdy" if language == "en" else "dmy"
        order = order.replace("d", "") if len(values) == 2 and len(values[1]) == 4 else order[: len(values)]
    return dict(zip(order, values, strict=True)) if len(order) == len(values) else {}


def _date(text: str, form: str, language: str) -> str | None:
    fields = {name: value.lstrip("?") for name, value in _date_fields(text, form, language).items()}
    fields = {name: value for name, value in fields.items() if value}
    limits = {"y": range(10_000), "m": range(1, 13), "d": range(1, 32)}
    if not fields or not all(value.isdigit() and int(value) in limits[f] for f, value in fields.items()):
        return None
    words = _words(language)
    if "m" in fields:
        fields["m"] = words.months.split()[int(fields["m"]) - 1]
    if "d" not in fields and len(fields.get("y", "")) == 2:  # "June 30" would be a day.
        fields["y"] = f"20{fields['y']}"
    if "d" in fields:
        fields["d"] = str(int(fields["d"]))
        if language == "en":
            fields["d"] = f"{'' if 'm' in fields else 'the '}{fields['d']}th"
    first, *rest = (part for part in words.date.split("|") if part[-2] in fields)
    return "".join([first[-3:], *rest]).format_map(fields)


def _expiry(text: str, form: str, language: str) -> str | None:
    return _date(f"{text[:6]}??", "", language) if len(text) == 8 else _date(text, "my", language)


def _time(text: str, form: str, language: str) -> str | None:
    found = re.fullmatch(r"([01]?[0-9]|2[0-4]):?([0-5][0-9]) ?([aph?]?)(?:\.?m\.?)?", text.lower())
    if not found:
        return None
    hour, minute, half = int(found[1]), found[2], found[3]
    if language != "en":
        hour = hour % 12 + 12 * (half == "p") if half in ("a", "p") else hour
        return f"{hour}:{minute}" if int(minute) else f"{hour}"
    if half == "h" or not 0 < hour <= 12:
        hour, half = hour % 24, "p" if 12 <= hour < 24 else "a"
    return f"{hour % 12 or 12}:{minute}" + (f" {half}m" if half in ("a", "p") else "")


def _phone(text: str, form: str, language: str) -> str | None:
    found = re.fullmatch(r"(\+?)([0-9(][0-9(). -]*+)(?:(?:x|ext\.?|extension) ?([0-9]+))?", text.lower())
    if not found or not (runs := re.findall("[0-9]+", found[2])):
        return None
    if len(runs) == 1 and (north_american := re.fullmatch("(1)??(...)?(...)(....)", runs[0])):
        runs = list(filter(None, north_american.groups()))
    groups = [group for run in runs for group in digit_groups(run)]
    said = ["800" if group == "800" and language == "en" else " ".join(group) for group in groups]
    if found[3]:
        said.append(f"{_words(language).extension} {' '.join(found[3])}")
    return f"{found[1]} {', '.join(said)}".strip()


def _boolean(text: str, form: str, language: str) -> str | None:
    value, names = {"false": 0, "0": 0, "true": 1, "1": 1}.get(text.lower()), _words(language).no_yes
    return names.split("|")[value] if names and value is not None else None


_WRITERS: dict[str, Callable[[str, str, str], str | None]] = {
    name: writer
    for names, writer in {
        "digits digit number_digit zip zipcode creditcard ssn": _digits,
        "characters character letters spell spell-out acronym alphanum alphanum_lc alphanumeric": _characters,
        "number cardinal decimal integer real": _number,
        "ordinal": _ordinal,
        "currency money": _currency,
        "date": _date,
        "ccexpdate": _expiry,
        "time": _time,
        "phone telephone": _phone,
        "boolean": _boolean,
    }.items()
    for name in names.split()
}
