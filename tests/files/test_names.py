import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.files.names import file_stems, identifiers, spreadsheet_text

NAMES = st.lists(st.text(max_size=8) | st.sampled_from(["a", "A", "a_2", "../a", "NUL"]), max_size=8)


@given(NAMES)
def test_file_stems_are_distinct_and_stay_in_their_folder(names):
    stems = file_stems(names, taken=["a"])
    assert len({"a", "nul", *(stem.casefold() for stem in stems)}) == len(names) + 2
    assert all(re.fullmatch(r"\w[\w-]*", stem) for stem in stems)


@given(NAMES)
def test_identifiers_are_distinct_and_ascii(names):
    words = identifiers(names)
    assert len(set(words)) == len(names)
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9_]*", word) for word in words)


@pytest.mark.parametrize(
    ("text", "safe"), [("=1+1", "'=1+1"), (" @a", "' @a"), ("-1 floor", "'-1 floor"), ("a=b", "a=b")]
)
def test_a_spreadsheet_is_given_no_formula(text, safe):
    assert spreadsheet_text(text) == safe
