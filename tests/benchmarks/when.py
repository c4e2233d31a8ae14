"""How well and how fast the time language reads. Run: python -m tests.benchmarks.when"""

import statistics
import time
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from functools import partial

from scheduler.errors import Invalid
from scheduler.when import read
from tests.scheduler.when import corpus, examples
from tests.shared import SHARED

ROUNDS = 7
AWKWARD = [
    "tomorrow 9am " + "word " * 800,
    "word " * 800 + "tomorrow 9am",
    "1 " * 2000,
    "at " + "1, " * 1300,
    "every " + "1st, " * 800,
    "every " + "mon " * 1000,
    "every " + "1 and 2 may, " * 300,
    "x " + "every 1st and " * 280 + "9am",
    "in " + "1 day " * 650,
    "(" * 4000,
    "x " + "call on Monday at 5 or 6 " * 150,
    "x\n" + "Monday 9am and Friday 5pm\n" * 150,
    "Mon 9am and " * 300,
    "every " + ", ".join(f"{month}/{month + 12}" for month in range(1, 13)) + " 1000 times",
    "every Jan 1, Feb 2, Mar 3, Apr 4, May 5, Jun 6, Jul 7 and Aug 8 at 5, 200 times",
    "x " + "tomorow mornign " * 240,
    "9" * 4000,
    "daily 9am except " + "Jan 1, " * 560,
    "daily 9am except " + "the last weekday except " * 10 + "weekdays and weekends",
    "every day at 9am, 1000 times except US holidays",
    "every minute on weekdays, 1000 times",
    "every month on the last weekday at 9am, 1000 times",
    "every day at 5 IST, 1000 times",
    "daily 9am except the last weekday, the first weekday, weekdays and weekends",
    "cron * * * * *",
    "cron 0 9 31 2,4 */9",
    "RRULE:FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30",
    "RRULE:FREQ=MINUTELY;BYMONTH=2;BYMONTHDAY=30",
    "RRULE:FREQ=DAILY;BYYEARDAY=1;BYWEEKNO=30",
    "RRULE:FREQ=YEARLY;BYDAY=MO,TU,WE,TH,FR,SA;BYSETPOS=366",
    "RRULE:FREQ=WEEKLY;BYDAY=MO;BYSETPOS=2;COUNT=999",
    "DTSTART:19700101T000000 RRULE:FREQ=DAILY;COUNT=1000",
]
SERIES = [
    "every 5 minutes",
    "every weekday at 9am",
    "every other Tuesday at 18:30",
    "every month on the last weekday at 17:00",
    "cron */5 * * * *",
]


def milliseconds(work) -> float:
    """The median processor time of a call, after one that warms it."""
    taken = []
    for _ in range(ROUNDS + 1):
        start = time.process_time()
        with suppress(Invalid):
            work()
        taken.append((time.process_time() - start) * 1000)
    return statistics.median(taken[1:])


def report_corpus() -> None:
    path = SHARED / "when/phrases.jsonl"
    if not path.exists():
        print("The public corpus is absent.")
        return
    rows = corpus.load(path)
    for name, is_english in (("English", True), ("other languages", False)):
        verdicts = Counter(
            corpus.verdict(row) for row in rows if (row["lang"] == "en") == is_english
        )
        print(f"corpus, {name}:", *(f"{verdicts[v]} {v}" for v in ("right", "refused", "wrong")))
    taken = [milliseconds(partial(read, row["text"], corpus.context_of(row))) for row in rows]
    print(f"corpus, reading: median {statistics.median(taken):.2f} ms, slowest {max(taken):.2f} ms")


def report_awkward() -> None:
    context = examples.context_at()
    taken = sorted((milliseconds(partial(read, text, context)), text) for text in AWKWARD)
    for duration, text in taken[-3:]:
        print(f"slowest of {len(AWKWARD)} awkward inputs: {duration:.1f} ms for {text[:50]!r}")


def report_age() -> None:
    context = examples.context_at()
    for text in SERIES:
        rule = read(text, context).rule
        costs = []
        for age in (timedelta(0), timedelta(weeks=522)):
            instants = [context.now + age + timedelta(hours=9 * step) for step in range(1000)]
            costs.append(milliseconds(partial(find_each_next, rule, instants, context.zone)))
        print(f"next of {text!r}: {costs[0]:.0f} µs when new, {costs[1]:.0f} µs ten years old")


def find_each_next(rule, instants, zone) -> None:
    for instant in instants:
        rule.next_after(instant, zone)


def main() -> None:
    report_corpus()
    report_awkward()
    report_age()


if __name__ == "__main__":
    main()
