"""What a word can do in a time phrase, as a part of speech says what it does in a sentence."""

from enum import StrEnum, auto


class Tag(StrEnum):
    # Small words.
    AT = auto()
    ON = auto()
    THE = auto()
    OF = auto()
    IN = auto()  # in March, in the morning
    AND = auto()
    OR = auto()
    COMMA = auto()
    DASH = auto()
    ABOUT = auto()  # at about 5, in exactly an hour
    SHARP = auto()  # 5pm sharp
    TRAILING = auto()  # It may follow any part and adds nothing: yarın *için*.
    GLUED = auto()  # The next word may be written on to it: *Freitag*abend.
    # Numbers.
    NUMBER = auto()
    HUNDRED = auto()
    ONE = auto()  # The article, as in "an hour".
    FRACTION = auto()  # In sixtieths.
    ADDED_FRACTION = auto()  # In sixtieths, after a number and with no "and": yedi *buçuk*.
    ORDINAL = auto()
    ORDINAL_SUFFIX = auto()
    FROM_LAST = auto()  # second *to last*
    FROM_LAST_BEFORE = auto()  # *sondan* ikinci
    INSTANCE = auto()  # the 3rd *instance of* Tuesday or Thursday
    # Lengths of time.
    UNIT = auto()
    LENGTH = auto()  # A whole length in one word, in minutes.
    WITHIN = auto()  # *in* an hour
    LATER = auto()
    AWAY = auto()  # 15 minutes *out*, which unlike "later" may well begin a message.
    IN_TIME = auto()  # in two weeks *time*
    MORE = auto()
    AGO = auto()
    AFTER = auto()
    BEFORE = auto()
    NOW = auto()
    # Clocks.
    MERIDIEM = auto()
    MERIDIEM_LETTER = auto()  # Only when attached: 9a.
    HOUR_MARK = auto()  # Marks a 24-hour clock: 18h, 9 Uhr.
    OCLOCK = auto()  # Marks a clock of either kind.
    NAMED_HOUR = auto()
    UNNUMBERED_HOUR = auto()  # An hour that is not written as a number: в *час* дня, o *ósmej*.
    PAST = auto()  # ten *past* five
    SHORT_OF = auto()  # ten *to* five
    PLUS = auto()  # las cinco *y* diez
    MINUS = auto()  # las cinco *menos* diez; *без* десяти пять
    PLUS_AFTER = auto()  # yediyi on *geçe*
    MINUS_AFTER = auto()  # yediye on *kala*
    INTO_HOUR = auto()  # двадцать *минут* девятого is 8:20.
    MINUTES_MARK = auto()  # Besides : and . between hours and minutes.
    HOUR_PREFIX = auto()  # Minutes to add to the hour that follows: *halb* acht is -30.
    DAY_PART = auto()
    WEEKDAY_PART = auto()  # A part of the day only after a weekday: Montag *morgen*.
    SAME_TIME = auto()
    TODAY_PART = auto()  # tonight
    TOMORROW_PART = auto()  # domattina
    EVE = auto()  # The night of a weekday, named after the day that follows: *malam minggu*.
    ZONE_WORD = auto()  # London *time*
    # Days.
    EARLY_OR_LATE = auto()  # *early* tomorrow
    RELATIVE_DAY = auto()
    WEEKDAY = auto()
    SHORT_WEEKDAY = auto()
    MONTH = auto()
    NAMED_DAY = auto()  # As month * 100 + day.
    WHICH = auto()  # this, next, last
    WHICH_AFTER = auto()  # The same, after the noun: lundi *prochain*.
    NEXT_PERIOD = auto()  # The next week or year in one word: *haftaya*.
    EDGE = auto()  # the *end* of March
    DATE_WORD = auto()  # 15 *числа*
    CENTURY = auto()  # *two thousand* and thirty
    YEAR_WORD = auto()  # 2027 *года*
    ERA = auto()  # 2027 *AD*
    # Repeats.
    EVERY = auto()
    EVERY_OTHER = auto()
    EVERY_AFTER = auto()  # iki günde *bir*
    OUT_OF_TWO = auto()  # un mardi *sur deux*
    HABITUAL = auto()  # *le* lundi may be one Monday or every Monday.
    ONLY = auto()
    DAY_PARTS = auto()  # mornings
    REPEAT = auto()  # daily
    WEEKDAYS = auto()  # Mondays, weekends: words that repeat by themselves, as weekday digits.
    DAY_KIND = auto()  # weekday, weekend: words that need "every" or "last".
    TIMES = auto()
    N_TIMES = auto()  # twice
    PER = auto()
    THE_MONTH = auto()  # the last Friday *of the month*
    PARITY = auto()  # *even* weeks, as the remainder of a division by two
    # Bounds.
    FROM = auto()
    ONWARD = auto()  # from March *on*
    TO = auto()
    UNTIL = auto()
    THROUGH = auto()
    BETWEEN = auto()
    FOR = auto()
    AT_MOST = auto()
    INCLUSIVE = auto()
    REST_OF = auto()
    FOREVER = auto()
    EXCEPT = auto()
    HOLIDAYS = auto()
    # The same, for languages that put these words after what they govern.
    FROM_AFTER = auto()  # pazartesiden *itibaren*
    UNTIL_AFTER = auto()  # 1 Mart'a *kadar*
    RANGE_AFTER = auto()  # 09:00-17:00 *arası*
    FOR_AFTER = auto()  # 8 hafta *boyunca*
    IN_AFTER = auto()  # haziran *ayında*
    EXCEPT_AFTER = auto()  # pazar *hariç*
    # Notices ahead.
    REMIND = auto()
    EARLIER = auto()  # 15 minutes *before*
    EARLIER_BY = auto()  # напомнить *за* 15 минут
    # Words of the sentence around a phrase.
    PURPOSE = auto()  # at 5pm *to* call Ana
    JOINING = auto()  # Other words that cannot be what a number counts: at 5 *with* Ana.
    CLAUSE = auto()  # What follows is a statement, whose time is its own: *that* it *is* at 3pm.
    DETERMINER = auto()  # *my* 3pm meeting
    GREETING = auto()  # *happy* Friday
    ALARM = auto()  # The number after its "for" is a time: an *alarm* for 7.
    PARTICLE = auto()  # It may belong to a verb: turn it *on* tomorrow.
    CONDITION = auto()  # every day *unless* it is a holiday
    SEASON = auto()  # A stretch of the year that has no fixed dates.
    # Words of time that mean nothing exact, and must not pass for the message.
    VAGUE = auto()
    # Words which show that what came before them began a sentence: "Friday *is*", "2 hours *left*".
    PREDICATE = auto()


# These are about the sentence around a phrase, and do not make a word one of the time language.
SENTENCE_TAGS = frozenset(
    (
        *(Tag.REMIND, Tag.EARLIER, Tag.PURPOSE, Tag.JOINING, Tag.CLAUSE, Tag.DETERMINER),
        *(Tag.GREETING, Tag.ALARM, Tag.PARTICLE, Tag.CONDITION, Tag.SEASON),
    )
)
