"""Weekdays and months in each form that a rule's description needs.

Their case, gender and preposition differ between languages, so each form is its own message.
Weekdays begin with Monday.
"""

from scheduler.i18n import pgettext

EVERY_WEEKDAY = (
    # Translators: a weekly repeat. More weekdays may follow: "every Monday and Thursday".
    pgettext("rule", "every Monday"),
    pgettext("rule", "every Tuesday"),
    pgettext("rule", "every Wednesday"),
    pgettext("rule", "every Thursday"),
    pgettext("rule", "every Friday"),
    pgettext("rule", "every Saturday"),
    pgettext("rule", "every Sunday"),
)
ON_WEEKDAY = (
    # Translators: the {days} of "every 2 weeks on {days}", with any preposition that it needs.
    pgettext("rule: first weekday", "Monday"),
    pgettext("rule: first weekday", "Tuesday"),
    pgettext("rule: first weekday", "Wednesday"),
    pgettext("rule: first weekday", "Thursday"),
    pgettext("rule: first weekday", "Friday"),
    pgettext("rule: first weekday", "Saturday"),
    pgettext("rule: first weekday", "Sunday"),
)
LATER_WEEKDAY = (
    # Translators: a weekday that is not first in its list, as Thursday is in "every Monday and
    # Thursday" and in "every 2 weeks on Monday and Thursday".
    pgettext("rule: later weekday", "Monday"),
    pgettext("rule: later weekday", "Tuesday"),
    pgettext("rule: later weekday", "Wednesday"),
    pgettext("rule: later weekday", "Thursday"),
    pgettext("rule: later weekday", "Friday"),
    pgettext("rule: later weekday", "Saturday"),
    pgettext("rule: later weekday", "Sunday"),
)
EXCEPT_WEEKDAY = (
    # Translators: a weekday that is left out: "every day at 09:00, except every Sunday".
    pgettext("rule", "except every Monday"),
    pgettext("rule", "except every Tuesday"),
    pgettext("rule", "except every Wednesday"),
    pgettext("rule", "except every Thursday"),
    pgettext("rule", "except every Friday"),
    pgettext("rule", "except every Saturday"),
    pgettext("rule", "except every Sunday"),
)
NTH_WEEKDAY = {
    1: (
        # Translators: the {days} of "every month on {days}", with any preposition that it needs.
        pgettext("rule: days", "the 1st Monday"),
        pgettext("rule: days", "the 1st Tuesday"),
        pgettext("rule: days", "the 1st Wednesday"),
        pgettext("rule: days", "the 1st Thursday"),
        pgettext("rule: days", "the 1st Friday"),
        pgettext("rule: days", "the 1st Saturday"),
        pgettext("rule: days", "the 1st Sunday"),
    ),
    2: (
        pgettext("rule: days", "the 2nd Monday"),
        pgettext("rule: days", "the 2nd Tuesday"),
        pgettext("rule: days", "the 2nd Wednesday"),
        pgettext("rule: days", "the 2nd Thursday"),
        pgettext("rule: days", "the 2nd Friday"),
        pgettext("rule: days", "the 2nd Saturday"),
        pgettext("rule: days", "the 2nd Sunday"),
    ),
    3: (
        pgettext("rule: days", "the 3rd Monday"),
        pgettext("rule: days", "the 3rd Tuesday"),
        pgettext("rule: days", "the 3rd Wednesday"),
        pgettext("rule: days", "the 3rd Thursday"),
        pgettext("rule: days", "the 3rd Friday"),
        pgettext("rule: days", "the 3rd Saturday"),
        pgettext("rule: days", "the 3rd Sunday"),
    ),
    4: (
        pgettext("rule: days", "the 4th Monday"),
        pgettext("rule: days", "the 4th Tuesday"),
        pgettext("rule: days", "the 4th Wednesday"),
        pgettext("rule: days", "the 4th Thursday"),
        pgettext("rule: days", "the 4th Friday"),
        pgettext("rule: days", "the 4th Saturday"),
        pgettext("rule: days", "the 4th Sunday"),
    ),
    -1: (
        pgettext("rule: days", "the last Monday"),
        pgettext("rule: days", "the last Tuesday"),
        pgettext("rule: days", "the last Wednesday"),
        pgettext("rule: days", "the last Thursday"),
        pgettext("rule: days", "the last Friday"),
        pgettext("rule: days", "the last Saturday"),
        pgettext("rule: days", "the last Sunday"),
    ),
}
IN_MONTH = (
    # Translators: one of the {months} of "every Monday in {months}", in the case that it needs.
    pgettext("rule: month", "January"),
    pgettext("rule: month", "February"),
    pgettext("rule: month", "March"),
    pgettext("rule: month", "April"),
    pgettext("rule: month", "May"),
    pgettext("rule: month", "June"),
    pgettext("rule: month", "July"),
    pgettext("rule: month", "August"),
    pgettext("rule: month", "September"),
    pgettext("rule: month", "October"),
    pgettext("rule: month", "November"),
    pgettext("rule: month", "December"),
)
