import random

import pytest

from hearline.redaction import redact_text, redact_uri

CASES = [
    ("http://ann:pw@ivr.test:8080/a.grxml?token=t&pin=1#main", "http://ivr.test:8080/a.grxml?...#main"),
    ("HTTPS://key@ivr.test/a", "HTTPS://ivr.test/a"),
    ("http://ann:p@w@[::1]:80/a?to=b@c.test", "http://[::1]:80/a?..."),
    ("http://ann:p/w@ivr.test/a", "http://..."),
    ("http://ann:p#w@ivr.test/a", "http://..."),
    ("http://ivr.test/a.jsp;jsessionid=F00D#main", "http://ivr.test/a.jsp;...#main"),
    ("http://ivr.test/a?F00D", "http://ivr.test/a?..."),
    ("menu.grxml?token=t", "menu.grxml?..."),
    ("session:menu?SWI_vars.pin=1234", "session:menu?..."),
    ("builtin:grammar/digits?length=4;SWI_vars.pin=1234", "builtin:grammar/digits?length=4;SWI_vars.pin=..."),
    *(
        (same, same)
        for same in (
            "builtin:dtmf/digits?minlength=3;maxlength=5",
            "session:request1@form-level",
            "file:///srv/a.grxml#main",
            "http://[::1]:8080/a",
        )
    ),
]


@pytest.mark.parametrize(("uri", "shown"), CASES)
def test_what_is_shown(uri, shown):
    assert redact_uri(uri) == redact_uri(shown) == shown
    message = "{0}, line 3: cannot load '{0}': why? Use ?length=4"
    assert redact_text(message.format(uri)) == redact_text(message.format(shown)) == message.format(shown)


def test_no_part_of_a_password_or_query_is_left():
    rng = random.Random(1)
    for _ in range(2000):
        password, query = ("Z" + "".join(rng.choices(f"ZZZ:;&=%'{more}", k=8)) for more in ("/?# ", "/?@ "))
        assert "Z" not in redact_uri(f"http://ann:{password}@ivr.test/a?{query}")
