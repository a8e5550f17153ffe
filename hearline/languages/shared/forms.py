"""The ways to say the parts of a token, and their combinations."""

Forms = list[str]
"""The likeliest first. Each form is words with spaces between them."""

MAX_FORMS = 12
_MAX_VARIED_PARTS = 32
ROMAN = {
    "X" * (value // 10) + ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")[value % 10]: value
    for value in range(2, 31)
}


def forms_table(text: str) -> dict[str, Forms]:
    """From `dr doctor|drive, rd road`."""
    entries = (" ".join(entry.split()).partition(" ") for entry in text.split(","))
    return {short: long.split("|") for short, _, long in entries}


def combined(parts: list[Forms]) -> list[tuple[str, ...]]:
    """The combinations that stray least from each part's likeliest form."""
    best = [(0, "")]
    for forms in parts[:_MAX_VARIED_PARTS]:
        choices = list(enumerate(dict.fromkeys(forms)))
        longer = [(cost + rank, f"{start} {form}") for cost, start in best for rank, form in choices]
        best = sorted(longer, key=lambda each: each[0])[:MAX_FORMS]
    rest = " ".join(forms[0] for forms in parts[_MAX_VARIED_PARTS:])
    return [form for form in dict.fromkeys(tuple(f"{start} {rest}".split()) for _, start in best) if form]
