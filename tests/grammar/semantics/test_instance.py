from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hearline.grammar.semantics import instance_attributes, instance_xml

NAMESPACE = {"_prefix": "n", "_name": "urn:x"}


@pytest.mark.parametrize(
    ("meaning", "xml"),
    [
        ("R&D <1>\r", "R&amp;D &lt;1&gt;&#13;"),
        (True, "true"),
        (None, "null"),
        (3.0, "3"),
        (2.5, "2.5"),
        ({}, ""),
        ({"to": {"city": "Oslo"}, "seats": 2}, "<to><city>Oslo</city></to><seats>2</seats>"),
        ({"a": ["x", None, [1]]},
         '<a length="3"><item index="0">x</item>'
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
