import pytest

from hearline.languages import DEFAULT_LANGUAGE, find_language


@pytest.mark.parametrize("tag", ["en", "en-US", "EN_gb", " en-AU "])
def test_a_region_falls_back_to_its_language(tag):
    assert find_language(tag) is DEFAULT_LANGUAGE


@pytest.mark.parametrize("tag", [None, "", "tlh", "eng", "language"])
def test_other_tags_name_no_language(tag):
    assert find_language(tag) is None
