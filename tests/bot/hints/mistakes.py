"""What people get wrong. Each line is a command, with its arguments parted by two spaces."""

import random

from bot.commands.editing.edit import FIELDS
from bot.commands.settings import SETTINGS
from scheduler.i18n import Hint

# Schedule 1 is a series, 2 a one-off, 3 paused, 4 cancelled, 5 completed and 6 a campaign.
_BY_A_MODERATOR = """
schedule  13 8 * * 1-5  Standup
schedule  Feb 30 9am  Rent
schedule  25:00  Rent
schedule  yesterday 9am  Rent
schedule  whenever you like  |  Rent
schedule  every 0 days  Rent
schedule  tomorrow 9am Mars/Olympus  |  Rent
schedule  in 900 years  Rent
schedule  tomorrow 9am  Only {days_left} days
schedule  tomorrow 9am  template:nothing
schedule  tomorrow 9am  {"embeds": [{"title": }]}
schedule  tomorrow 9am  {"embeds": [1]}
schedule  tomorrow 9am  Hello
remind  Feb 30 9am  Rent
remind  @bob  in 1 hour  Rent
poll  Feb 30  |  Lunch?  |  A  |  B
poll  friday 11am  |  Lunch?  |  A  |  B  |  duration:  soon
campaign  tomorrow 9am  |  one * two
campaign  daily 9am  |  one * two
campaign  daily 9am 3 times  |  one * two
campaign  Feb 30  |  one
scheduled  nothing like it
scheduled  by  @nobody
show
show  x
show  99
preview  1  999
preview  1  x
edit
edit  4  text  Hi
edit  5
edit  6  time  x
edit  6  end  x
edit  1  repeat  Feb 30
edit  1  tme  9am
edit  1  colour  red
edit  2  end  10 times
edit  2  post  2  Hi
edit  1  post  999  Hi
edit  1  embeds  remove  3
edit  1  attachments  remove  x
edit  1 2  text  Hi
edit  all  zone  Atlantis
edit  6  texts  one * two
cancel  4
cancel  4  x
undo  3  x
skip  2  x
skip  6  x
resume  6  x
cancel  x
undo
undo  1
undo  5
pause  4
pause  1  until  never
pause  1  until  every monday
pause  all  until  never
resume  1
resume  4
resume  3  never
again  5  never
again  6  tomorrow 9am
skip  2
skip  1  never
skip  1  Feb 30
sendnow  1 2
sendnow  4
erase  x
history  x
calendar  never
timezone
timezone  Atlantis
timezone  me  Atlantis
timezone  Tokyo
settings  langage  de
settings  here
roles  author  nobody
roles  revoke  nobody
template  lst
template  sve
template  show
template  show  nothing
template  use  standup  never
template  save  bad/name  Hi
template  save  new  Hi
template  list
queue
queue  slots  tomorrow 9am
queue  move  1  first
feed  shw
feed  ahead  1  never
feed  show  9
feed  add  nowhere
export  pdf
import
rooms
use  nowhere
link  nowhere
status
help  shedule
help  nothing
start
shedule  tomorrow 9am  Hi
cancl  1
"""
_BY_A_MEMBER = """
schedule  tomorrow 9am  Hi
cancel  1
timezone  Berlin
timezone  Atlantis
settings  language  de
start
help
"""
_JUNK = ("x", "0", "99", "-1", "all", "never", "Feb 30", "25:00", "{", "@", "none", "yesterday")


def mistakes():
    """Who makes each, and the command."""
    for who, lines in (("moderator", _BY_A_MODERATOR), ("member", _BY_A_MEMBER)):
        yield from ((who, Hint(*line.split("  "))) for line in lines.strip().splitlines())
    yield from (("moderator", Hint("edit", 1, each.name, "?!")) for each in FIELDS)
    yield from (("moderator", Hint("settings", each.name, "?!")) for each in SETTINGS)


def random_mistakes(names, count):
    chance = random.Random(16)
    starts = [[name] for name in names] + [["edit", 0, each.name] for each in FIELDS]
    for _ in range(count):
        name, *arguments = chance.choice(starts)
        if arguments or chance.random() < 0.5:
            arguments[:1] = [chance.randint(1, 6)]
        yield "moderator", Hint(name, *arguments, *chance.choices(_JUNK, k=chance.randint(1, 2)))
