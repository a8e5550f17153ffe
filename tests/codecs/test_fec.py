import pytest

from hearline.codecs import CodecError
from hearline.codecs.fec import Fec


@pytest.mark.parametrize("text", ["parity:9+3", "reed-solomon:16+16", "parity:1+1", "in-band"])
def test_a_name_is_read_and_written(text):
    assert str(Fec.parse(text.upper())) == text


@pytest.mark.parametrize(
    "text", ["", "parity", "parity:4", "xor:4+1", "parity:17+1", "parity:4+0", "parity:2+3"]
)
def test_other_names_are_refused(text):
    with pytest.raises(CodecError, match=r"is not like|1 to 16"):
        Fec.parse(text)
