"""The pages of /help that are about a subject and not about one command."""

from bot.presentation.examples import SAMPLE_ID, TOMORROW
from scheduler.i18n import Hint, _, joined, pgettext

_ONCE = (
    pgettext("time phrase", "in 90 minutes"),
    TOMORROW,
    pgettext("time phrase", "friday 17:00"),
    "2027-03-01 08:00",
    pgettext("time phrase", "9am PT"),
)
_REPEATS = (
    pgettext("time phrase", "every day at 9am"),
    pgettext("time phrase", "weekdays 8:30"),
    pgettext("time phrase", "every other tue 18:30"),
    pgettext("time phrase", "last day of every month"),
    pgettext("time phrase", "every 45 minutes between 9am and 5pm"),
    "cron 0 9 * * 1",
)
_BOUNDS = (
    pgettext("follows a repeat", "starting March 1"),
    pgettext("follows a repeat", "until June 30"),
    pgettext("follows a repeat", "for 8 weeks"),
    pgettext("follows a repeat", "10 times"),
    pgettext("follows a repeat", "except December 25"),
)
_VARIABLES = (
    ("{date}, {time}, {datetime}, {weekday}", _("when it posts")),
    ("{n}, {total}", _("its number in the series, and how many there are")),
    ("{days_left}, {days_left:day/days}", _("days to the series' end")),
    ("{days_until:2027-01-01}", _("days to that date")),
    ("{room}", _("the room's name")),
    ("{name}", _("the recipient's name")),
)
_MEANINGS = [joined(": ", each) for each in _VARIABLES]

TOPICS = {
    "time": (
        # Translators: "Once" heads single times, "Again" repeats, "Bounds" starts and ends.
        _("Once: {phrases}", phrases=joined(" · ", _ONCE)),
        _("Again: {phrases}", phrases=joined(" · ", _REPEATS)),
        _("Bounds: {phrases}", phrases=joined(" · ", _BOUNDS)),
        _("Times are read in your own zone, else the room's: /timezone"),
    ),
    "variables": (
        _("These are filled in when a post is sent, in the schedule's zone:"),
        *_MEANINGS[:2],
        joined(" · ", _MEANINGS[2:4]),
        joined(" · ", _MEANINGS[4:]),
        _(
            "Other braces stay as typed, and {typed} gives {shown}.",
            typed="{{date}}",
            shown="{date}",
        ),
    ),
    "options": (
        _(
            "Set one with {one}, or see them all with {all}.",
            one=Hint("edit", SAMPLE_ID, "silent", "on"),
            all=Hint("edit", SAMPLE_ID, "options"),
        ),
        # Translators: the names and values of options are typed in English.
        _("silent, pin, publish, private, link-preview: on or off"),
        # Translators: the names and values of options are typed in English.
        _("delete-after: 2h, next or off · late-limit: 30m, always or default"),
        # Translators: keep "buttons:", which is typed in English.
        _("buttons: Sign up https://example.org | Map https://example.org/map"),
        # Translators: keep the words before each colon, which are typed in English.
        _("approved-template: NAME [LANGUAGE] | value | header: value | button: value"),
    ),
}
