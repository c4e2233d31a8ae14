"""/roles: who may schedule and moderate."""

from collections.abc import Sequence
from contextlib import nullcontext

from bot.chat import Argument, Response
from bot.conversation import questions
from bot.conversation.arguments import Scope, find_person, read_scope
from bot.conversation.command import HERE, Call, command
from bot.conversation.hints import suggesting
from bot.conversation.labels import ROLES
from bot.conversation.questions import Question, one_field
from bot.conversation.replies import say
from scheduler.content import Button
from scheduler.i18n import Hint, Wording, _, bold, joined, lines, ngettext, pgettext, shortened
from scheduler.roles import Person, Role
from scheduler.rooms import Room
from scheduler.service import Place

Grant = tuple[str, Person, Role]  # The room in which it was granted, its holder, and the role.

_LISTED = 40
_ROLES = {str(role): role for role in Role if role is not Role.NONE}
_REVOKING = ("revoke", "remove", "none")
_OFFERED = 9  # People who get a button.
_PERSON = Argument("who", _("A user or a role"), "mentionable", required=True)
_GRANTED = Argument("role", _("Author, if not given"), choices=("author", "moderator", "member"))


def _list_grants(place: Place, grants: Sequence[Grant]) -> Wording:
    parents = {room.id: room for room in place.parents}
    rows = []
    for room, person, role in sorted(grants, key=lambda grant: (-grant[2], grant[1].name)):
        held = ROLES[role]
        if room in parents:
            # Translators: a role that was granted in the server to which this room belongs.
            held = _("{role}, from {room}", role=held, room=parents[room].name)
        rows.append(joined(" · ", [person.name or person.id, held]))
    more = len(rows) - _LISTED
    return lines(
        bold(_("Roles in {room}", room=place.room.name)),
        *rows[:_LISTED],
        ngettext("and {count} more", "and {count} more", more) if more > 0 else None,
        None if rows else _("Nobody has been given a role."),
    )


def _describe_grant(person: Person, role: Role | None, room: Room) -> Wording:
    """What a person has become. With no role, theirs was revoked."""
    names = {"person": person.name or person.id, "room": room.name}
    match role:
        case Role.MEMBER:
            return _("{person} is only a member in {room}, whatever was granted above it.", **names)
        case Role.AUTHOR:
            return _("{person} is now an author in {room}, and can schedule posts.", **names)
        case Role.MODERATOR:
            return _(
                "{person} is now a moderator in {room}, and can manage every schedule.", **names
            )
        case _:
            return _("{person} no longer has a granted role in {room}.", **names)


@command(
    "roles",
    pgettext("usage", "[author|moderator|revoke WHO]"),
    _("Say who may schedule here"),
    Role.MODERATOR,
    rank=1,
    subcommands={
        "list": (_("See who has been given a role"), ()),
        "grant": (_("Let a user or a role schedule posts"), (_PERSON, _GRANTED, HERE)),
        "revoke": (_("Take a role back"), (_PERSON, HERE)),
    },
    examples=(Hint("roles"), Hint("roles", "author", "@ana"), Hint("roles", "revoke", "@ana")),
    details=_(
        "WHO is a mention, a name, an id, or whoever you reply to. Only admins name "
        "moderators. In a server a role holds for the whole server, unless you add “here”; "
        "“{command}” makes an exception of one channel.",
        command=Hint("roles", "here", "member", "WHO"),
    ),
)
async def _roles(call: Call) -> Response:
    scope = await read_scope(call)
    place = scope.place
    place.require(Role.MODERATOR, refusal=_("Only moderators can see and change roles."))
    grants = await call.service.people.grants(call.caller, place.room.id)
    holders = [person for _room, person, _role in grants]
    words = scope.args.plain.split()
    if words in ([], ["list"]):
        return _show_roles(call, scope, grants)
    ends = {0, len(words) - 1}
    english = [call.keywords.meaning("role", w) if n in ends else "" for n, w in enumerate(words)]
    action, who = _read_action([key or word for key, word in zip(english, words, strict=True)])
    if not who and not call.request.people:
        return await _ask_who(call, scope, action, holders)
    with nullcontext() if call.answering else suggesting("roles", scope.keyword, action):
        person = await find_person(call, call.place.room.id, who, holders)
    role, room = _ROLES.get(action), place.room
    if role is None and scope.args == call.args:
        # Without "here", a role is revoked in the room where it was granted.
        held_in = {granted_in for granted_in, holder, _role in grants if holder.id == person.id}
        room = next((each for each in (room, *place.parents) if each.id in held_in), room)
    await call.service.people.grant(call.caller, room.id, person, role)
    return say(
        _describe_grant(person, role, room),
        buttons=[[Button(_("Roles"), scope.command("roles"))]],
        replaces=call.pressed,
    )


def _read_action(words: list[str]) -> tuple[str, str]:
    """The role or "revoke", and whom it is for. The role may stand before or after the name."""
    action = "author"
    verb = words[0].casefold()
    if verb in (*_REVOKING, "grant", "add"):
        words = words[1:]
    for end in (0, -1):
        if words and (word := words[end].casefold()) in (*_ROLES, *_REVOKING):
            action = word if word in _ROLES else "revoke"
            del words[end]
            break
    return "revoke" if verb in _REVOKING else action, " ".join(words)


def _show_roles(call: Call, scope: Scope, grants: list[Grant]) -> Response:
    platform = call.service.platforms.get(scope.place.room.platform)
    buttons = [Button(_("Add an author"), scope.command("roles", "author"))]
    if grants:
        revoke = pgettext("a button that takes a role back", "Revoke")
        buttons.append(Button(revoke, scope.command("roles", "revoke")))
    moderators = platform.moderators if platform else None
    return say(_list_grants(scope.place, grants), moderators, buttons=[buttons])


async def _ask_who(call: Call, scope: Scope, action: str, holders: list[Person]) -> Response:
    people = holders
    if action != "revoke":
        seen = await call.service.people.seen_in(call.caller, call.place.room.id)
        taken = {call.caller.id, *(each.id for each in holders)}
        people = [each for each in seen if each.id not in taken]
    picks = [(shortened(each.name or each.id, 20), each.id) for each in people[:_OFFERED]]
    question = Question(
        _("Who? Give a name, a mention or an id."),
        scope.command("roles", action),
        fields=(one_field(pgettext("a form's field for a person", "Who"), hint=_("A name or id")),),
        title=_("Roles"),
    )
    return await questions.ask(call, question, picks)
