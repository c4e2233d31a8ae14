from hypothesis import given
from hypothesis import strategies as st

from scheduler.text import Span, Text


def test_slicing_and_joining_keep_styles_on_their_characters():
    text = "say " + Text("hello").styled("bold") + " twice"
    assert text[6:11] == Text("llo t", (Span("bold", 0, 3),))
    assert Text.join(", ", ["a", Text("b").styled("code")]).spans == (Span("code", 3, 4),)


def test_a_long_text_is_cut_at_paragraph_ends_first():
    text = Text("One two.\nThree.\n\nFour five six seven eight nine")
    assert [piece.plain for piece in text.split(24)] == [
        "One two.\nThree.",
        "Four five six seven",
        "eight nine",
    ]


@given(st.text("ab .\n😀", max_size=80), st.integers(2, 20))
def test_splitting_loses_only_white_space(plain, limit):
    def utf16(text):
        return len(text.plain.encode("utf-16-le")) // 2

    pieces = Text(plain).styled("bold").split(limit, utf16)
    assert "".join("".join(each.plain for each in pieces).split()) == "".join(plain.split())
    assert all(utf16(each) <= limit for each in pieces)
    assert all(each.spans == (Span("bold", 0, len(each)),) for each in pieces)
