"""The builtins' words."""

from hearline.languages.en_us.builtins import amounts, boolean, dates, strings, times
from hearline.languages.phrasing import BuiltinPhrasings

PHRASINGS = BuiltinPhrasings(
    boolean=boolean.phrasing(),
    number=amounts.NUMBER,
    currency=lambda _: amounts.CURRENCY,
    date=dates.date(),
    expiry=dates.expiry(),
    time=times.phrasing(),
    digits=strings.digits,
    alphanum=strings.alphanum,
    zipcode=strings.zipcode,
    card_number=strings.card_number,
    phone=strings.phone,
    zipcode_lengths={"": (5, 9)},
)
