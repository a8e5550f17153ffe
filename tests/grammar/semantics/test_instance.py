from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.grammar.semantics.instance import instance_attributes, instance_xml
from tests.grammar.support import abnf, meaning

NAMESPACE = {"_prefix": "n", "_name": "urn:x"}


@pytest.mark.parametrize(
    ("meaning", "xml"),
    [
        ("R&D <1>\r", "R&amp;D &lt;1&gt;&#13;"),
        (True, "true"),
        (None, "null"),
        (3.0, "3"),
        (2.5, "2.5"),
        (0.00001, "0.00001"),
        (-0.000001, "-0.000001"),
        (1.5e-7, "1.5e-7"),
        (1e20, "100000000000000000000"),
        (1.2345678901234568e20, "123456789012345680000"),
        (1e21, "1e+21"),
        (-0.0, "0"),
        ({}, ""),
        ({"to": {"city": "Oslo"}, "seats": 2}, "<to><city>Oslo</city></to><seats>2</seats>"),
        ({"a": ["x", None, [1]]},
         '<a length="3"><item index="0">x</item><item index="1">null</item>'
         '<item length="1" index="2"><item index="0">1</item></item></a>'),
        ({"a": []}, '<a length="0"></a>'),
        ({"a": {"0": "x", "kind": "y"}}, '<a length="1"><item index="0">x</item><kind>y</kind></a>'),
        ({"tea": {"_value": "green", "_attributes": {"cups": 2, "note": '"hot"\n'}}},
         '<tea cups="2" note="&quot;hot&quot;&#10;">green</tea>'),
        ({"a": {"_nsdecl": NAMESPACE, "_nsprefix": "n",
                "b": {"_attributes": {"c": {"_nsprefix": "n", "_value": 1}}}}},
         '<n:a xmlns:n="urn:x"><b n:c="1"></b></n:a>'),
        ({"a": {"_nsdecl": NAMESPACE, "_nsprefix": "n", "0": "x"}},
         '<n:a n:length="1" xmlns:n="urn:x"><n:item n:index="0">x</n:item></n:a>'),
        ({"a": {"_nsdecl": {"_prefix": "", "_name": "urn:x"}}}, '<a xmlns="urn:x"></a>'),
        ({"_nsdecl": NAMESPACE, "a": {"_nsprefix": "n"}}, '<n:a xmlns:n="urn:x"></n:a>'),
        ({"a": {"_nsprefix": "undeclared"}}, "<a></a>"),
        ({"2 b><c": "\x00", "": 1, "année": 2}, "<_2_b__c>\ufffd</_2_b__c><_>1</_><année>2</année>"),
    ],
)  # fmt: skip
def test_section_7(meaning, xml):
    assert instance_xml(meaning) == xml


@pytest.mark.parametrize(
    ("script", "xml"),
    [
        ("out = undefined", "undefined"),
        ("out = 1 / 100000", "0.00001"),
        ("out.a = [null, undefined]", '<a length="2"><item index="0">null</item></a>'),
        ("out.a = []; out.a[2] = 'x'", '<a length="3"><item index="2">x</item></a>'),
        ("out.a = []; out.a[1] = 'x'; out.a.k = 1", '<a length="2"><item index="1">x</item><k>1</k></a>'),
        ("out.a = null; out.b = undefined", "<a>null</a>"),
    ],
)
def test_section_7_from_a_script(script, xml):
    assert instance_xml(meaning(abnf(f"$main = a {{{script}}};"), "a")) == xml


@settings(derandomize=True, deadline=None, max_examples=20, database=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=20, max_size=20))
def test_numbers_are_written_as_ecmascript_writes_them(numbers):
    written = meaning(abnf(f"$main = a {{out = {numbers}.map(String)}};"), "a")
    assert [instance_xml(number) for number in numbers] == written


def test_attributes_of_the_instance_itself():
    assert instance_attributes(["a", "b"]) == ' length="2"'
    assert instance_attributes({"_attributes": {"a": "<"}}) == ' a="&lt;"'
    assert instance_attributes("text") == ""


WORDS = st.sampled_from(
    [
        "_attributes",
        "_value",
        "_nsdecl",
        "_nsprefix",
        "_prefix",
        "_name",
        "n",
        "0",
        "index",
        "length",
        "xmlns",
        "xml",
    ]
) | st.text(st.characters(exclude_categories=()), max_size=4)
MEANINGS = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | WORDS
    | st.fixed_dictionaries({"_prefix": WORDS, "_name": WORDS}),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(MEANINGS)
def test_any_meaning_is_well_formed(meaning):
    xml = f"<instance{instance_attributes(meaning)}>{instance_xml(meaning)}</instance>"
    assert ElementTree.fromstring(xml.encode()).tag == "instance"


def test_every_character_is_safe_in_a_name():
    key = "".join(map(chr, range(0x10000)))
    assert len(ElementTree.fromstring(instance_xml({key: 1})).tag) == len(key)
