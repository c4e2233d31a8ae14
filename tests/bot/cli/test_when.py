import json

from click.testing import CliRunner

from bot.cli.when import when

NOW = "2026-12-19T14:20"


def run(*arguments, lines=None):
    return CliRunner().invoke(when, arguments, input=lines)


def test_it_shows_the_reading_and_the_next_dates():
    result = run("every other tue until Jan 10 Game night", "--now", NOW, "--zone", "berlin")
    assert result.output.splitlines() == [
        "every 2 weeks on Tuesday at 09:00, until 10 Jan 2027 Europe/Berlin",
        "  Tue 22 Dec 2026 09:00  2026-12-22T08:00:00Z",
        "  Tue 5 Jan 2027 09:00  2027-01-05T08:00:00Z",
        "Message: Game night",
        "No time of day was given, so I took 09:00.",
    ]


def test_a_refusal_fails_with_its_cause_and_an_example():
    result = run("Feb", "30", "9am", "--now", NOW)
    assert result.exit_code == 1
    assert "February 2027 has no 30th. Try: last day of February 9am" in result.output


def test_a_repeat_until_done_is_read_as_a_reminder():
    result = run("me daily at 10:00 every 10 minutes until done to take the pills", "--now", NOW)
    lines = result.output.splitlines()
    assert (lines[0], lines[-1]) == ("every day at 10:00 UTC", "Message: take the pills")


def test_it_needs_a_phrase_or_jsonl():
    assert run().exit_code == run("9am", "--jsonl").exit_code == 2


def test_each_line_gets_an_answer_whatever_is_wrong_with_the_others():
    row = {"now": f"{NOW}+01:00", "zone": "Europe/Madrid", "lang": "es", "id": 7}
    lines = [
        json.dumps({**row, "text": "mañana a las 18:00 Cena"}, ensure_ascii=False),
        json.dumps({**row, "text": "cada hora"}),
        json.dumps({**row, "text": "mañana a las 5"}),
        json.dumps({**row, "text": "9am", "zone": "Nowhere"}),
        json.dumps({**row, "text": "9am", "lang": "xx"}),
        json.dumps({**row, "text": "9am", "now": "soon"}),
        json.dumps({**row, "text": "9am", "now": 5}),
        "[]",
        "not json",
    ]
    once, hourly, *refused = map(
        json.loads, run("--jsonl", lines="\n".join(lines)).output.splitlines()
    )
    assert once == {"times": ["2026-12-20T17:00:00Z"], "message": "Cena", "error": None}
    assert len(hourly["times"]) == 5
    assert [(answer["times"], bool(answer["error"])) for answer in refused] == [([], True)] * 7
