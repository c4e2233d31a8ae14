import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.content.markup import embed_text, poll_text, to_markup, to_spans
from scheduler.content import Poll
from scheduler.text import Span, Text

DIALECTS = ["discord", "whatsapp"]
SURVIVORS = [
    "a_b - <x> *",
    "2 * 3 * 4 and snake_case_name",
    "https://example.org/a_b_c/*x*/~y~?q=__z__",
    "see https://example.org/_a_ and https://example.org/_b_",
    "C:\\dir\\file",
]
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def styles(text):
    return {(s.kind, text.plain[s.start : s.end], s.value) for s in text.spans}


def shown(text, platform):
    return to_spans(Text.written_in(platform, to_markup(text, platform)))


@pytest.mark.parametrize("source", SURVIVORS)
@pytest.mark.parametrize("origin", [*DIALECTS, "telegram"])
@pytest.mark.parametrize("target", DIALECTS)
def test_ordinary_text_survives_every_conversion(source, origin, target):
    text = Text.written_in(origin, source)
    assert to_spans(text) == Text(source)
    assert shown(text, target) == Text(source)
    if target in (origin, "whatsapp") or source.startswith("https"):
        assert to_markup(text, target) == source


@pytest.mark.parametrize(
    ("platform", "source", "plain", "expected"),
    [
        ("discord", "***a*** __b__", "a b", {"bold": "a", "italic": "a", "underline": "b"}),
        ("discord", "~~a~~ ||b|| _c_", "a b c", {"strike": "a", "spoiler": "b", "italic": "c"}),
        ("discord", "`*a*` \\*b\\*", "*a* *b*", {"code": "*a*"}),
        ("discord", "```py\nx = _a_\n```", "x = _a_", {"pre": "x = _a_"}),
        ("discord", "# A\n> b\n> c\nd", "A\nb\nc\nd", {"bold": "A", "quote": "b\nc"}),
        ("discord", "[**a**](https://e.org/_(b)_)", "a", {"link": "a", "bold": "a"}),
        ("discord", "**https://e.org/a_b**.", "https://e.org/a_b.", {"bold": "https://e.org/a_b"}),
        ("discord", "<t:0:R>", "1 Jan 1970 00:00 UTC", {"time": "1 Jan 1970 00:00 UTC"}),
        ("whatsapp", "*_a_* ~b~", "a b", {"bold": "a", "italic": "a", "strike": "b"}),
        ("whatsapp", "```*a*``` `b`", "*a* b", {"pre": "*a*", "code": "b"}),
        ("whatsapp", "*a\nb* x*y*z", "*a\nb* x*y*z", {}),
    ],
)
def test_marks_become_spans(platform, source, plain, expected):
    text = to_spans(Text.written_in(platform, source))
    assert text.plain == plain
    assert {kind: inner for kind, inner, _ in styles(text)} == expected


@pytest.mark.parametrize(
    ("text", "discord", "whatsapp"),
    [
        (Text("a ").styled("bold") + "b", "**a** b", "*a* b"),
        (Text("a\nb").styled("italic").styled("quote"), "> *a\n> b*", "> _a_\n> _b_"),
        (Text("a").styled("link", "https://e.org"), "[a](https://e.org)", "a (https://e.org)"),
        (Text("a_*").styled("code"), "`a_*`", "`a_*`"),
        (Text("noon").styled("time", "12"), "<t:12:f>", "noon"),
        ("un" + Text("real").styled("bold"), "un**real**", "unreal"),
        (Text("<@1> *a*"), "\\<@1> \\*a\\*", "<@1> \u200b*a\u200b*"),
        (Text.written_in("whatsapp", "*a* _b_"), "**a** *b*", "*a* _b_"),
        (Text.written_in("discord", "**a** <@1>"), "**a** <@1>", "*a* <@1>"),
    ],
)
def test_spans_become_marks(text, discord, whatsapp):
    assert to_markup(text, "discord") == discord
    assert to_markup(text, "whatsapp") == whatsapp


def test_a_literal_inside_markup_keeps_its_marks_and_takes_the_style():
    text = Text.written_in("discord", "**X** `X`")
    for at in (7, 2):
        text = text.splice(at, at + 1, Text("_a_").styled("literal"))
    assert styles(to_spans(text)) == {("bold", "_a_", ""), ("code", "_a_", "")}
    assert to_markup(text, "discord") == "**\\_a\\_** `_a_`"


def test_marks_cut_off_from_their_partners_do_not_pair_with_each_other():
    cut = Text.written_in("discord", "**long**")[:4]
    rows = Text.join("\n", [cut, cut])
    assert to_spans(rows) == shown(rows, "discord") == Text("**lo\n**lo")


@quick
@given(st.lists(st.sampled_from([*"ab *_~|`\\<>[]()#-\n", "<@1>", "1. ", "](https://e.org) "])))
def test_any_literal_text_is_shown_as_it_is_on_discord(pieces):
    text = Text("".join(pieces))
    assert shown(text, "discord") == text


@quick
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["bold", "italic", "strike"]), st.integers(0, 4), st.integers(1, 5)
        ),
        max_size=4,
    ),
    st.sampled_from(DIALECTS),
)
def test_overlapping_styles_stay_on_their_words(ranges, platform):
    def by_letter(text):
        return {(s.kind, c) for s in text.spans for c in text.plain[s.start : s.end] if c != " "}

    spans = (Span(kind, 2 * a, 2 * b - 1) for kind, a, b in ranges if a < b)
    text = Text("a b c d e", tuple(spans))
    result = shown(text, platform)
    assert result.plain == text.plain
    assert by_letter(result) == by_letter(text)


def test_an_embed_and_a_poll_read_as_text():
    embed = {"title": "Quiz", "url": "https://e.org", "description": "*Soon*", "fields": [7]}
    text = embed_text(embed)
    assert text.plain == "Quiz\nSoon"
    assert ("link", "Quiz", "https://e.org") in styles(text)
    assert poll_text(Poll("Lunch?", ("Yes", "No"))).plain == "Lunch?\n1. Yes\n2. No"


def test_discords_tags_survive_being_read_and_written_back():
    source = "**<@1>** <@!2> <@&3> <#4> <a:a_b:5><a:a_b:5>"
    text = to_spans(Text.written_in("discord", source))
    assert text.plain.endswith(" :a_b::a_b:")
    assert to_markup(text, "discord") == source
    assert to_markup(Text("x").styled("native", "discord:@everyone"), "discord") == "x"


def test_a_style_is_cut_where_it_crosses_a_link_and_overlapping_links_do_not_nest():
    links = (Span("link", 0, 3, "https://a.org"), Span("link", 2, 5, "https://b.org"))
    assert to_markup(Text("a b c", links), "discord") == "[a b](https://a.org) [c](https://b.org)"
    crossing = Text("a b c", (links[0], Span("bold", 2, 5)))
    assert to_markup(crossing, "discord") == "[a **b**](https://a.org) **c**"


def test_only_an_adapters_own_folder_supplies_a_dialect():
    for platform in ("", "telegram", "discord.markup", "../discord", "os"):
        assert to_spans(Text.written_in(platform, "**a**")) == Text("**a**")


@pytest.mark.parametrize("origin", DIALECTS)
@pytest.mark.parametrize(
    "unit", ["*a _b ~c ", "<https://a", "[a](https://e.org) ", "*a* https://e.org ", "``a```"]
)
def test_a_long_run_of_marks_is_converted_whole(unit, origin):
    one, many = (Text.written_in(origin, unit * times) for times in (1, 2_000))
    other = next(each for each in DIALECTS if each != origin)
    assert to_markup(many, other).count("a") == 2_000 * one.plain.count("a")


def test_marks_that_never_close_are_read_as_they_stand():
    """In quadratic time, this would outlast the time limit of a test."""
    source = "*a " * 200_000
    assert to_spans(Text.written_in("whatsapp", source)) == Text(source)
