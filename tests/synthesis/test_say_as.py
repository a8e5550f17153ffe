import pytest

from hearline.synthesis.say_as import written


@pytest.mark.parametrize(
    ("value", "kind", "language", "text"),
    [
        ("20270113", "date", "es-MX", "13 de enero de 2027"),
        ("202701??", "date", "es", "enero de 2027"),
        ("3/1/2027", "date", "fr", "3 janvier 2027"),
        ("????0113", "date", "de", "13, 1"),
        ("USD18.04", "currency", "es", "18 dólares 4"),
        ("EUR1", "currency", "fr", "1 euro"),
        ("0530p", "time", "fr", "17:30"),
        ("-1200.5", "number", "ru", "-1200,5"),
        ("false", "boolean", "ru", "нет"),
        ("1234567#", "digits", "es", "1 2 3 4, 5 6 7 numeral"),
        ("1234567890", "digits", "en", "1 2 3, 4 5 6, 7 8 9 0"),
        ("20271301", "date", "en", None),
    ],
)
def test_a_value_is_written_as_its_language_writes_it(value, kind, language, text):
    assert written(value, kind, "", language) == text
