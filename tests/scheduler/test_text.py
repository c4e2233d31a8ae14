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


def test_many_splices_at_once_keep_the_styles_around_them():
    text = Text("a {x} b {y} c", (Span("bold", 3, 9), Span("code", 12, 13)))
    filled = text.splice_all([(2, 5, Text("one!").styled("literal")), (8, 11, Text("2"))])
    assert filled == Text(
        "a one! b 2 c", (Span("bold", 2, 10), Span("code", 11, 12), Span("literal", 2, 6))
    )


def test_slices_are_those_that_indexing_gives():
    text = Text("abcdefgh", (Span("code", 5, 7), Span("bold", 1, 6), Span("italic", 0, 2)))
    ranges = [(0, 2), (2, 2), (3, 6), (6, 20)]
    assert list(text.slices(ranges)) == [text[start:end] for start, end in ranges]


def test_splitting_measures_each_character_a_bounded_number_of_times():
    measured = []

    def doubled(text):
        measured.append(len(text))
        return 2 * len(text)

    assert len(Text("word " * 20_000).split(100, doubled)) == 2_000
    assert sum(measured) < 20 * 100_000
