"""The builtins' DTMF forms, which are the same in every language."""

from hearline.languages.phrasing import UNBOUNDED, Lengths, Phrasing, any_of


def phrasing(root: str) -> Phrasing[str]:
    return Phrasing(root, {"key": any_of("0123456789")}, "".join)


def digits(lengths: Lengths) -> str:
    least, most = min(lengths), max(lengths)
    if len(lengths) == most - least + 1:
        return f"$key<{least}-{'' if most == UNBOUNDED else most}>"
    return any_of(f"$key<{length}>" for length in sorted(lengths))


def string(lengths: Lengths) -> Phrasing[str]:
    return phrasing(digits(lengths))
