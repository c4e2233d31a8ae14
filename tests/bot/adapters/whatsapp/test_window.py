from datetime import timedelta
from functools import reduce

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.adapters.whatsapp import window
from storage.whatsapp.chats import ChatState, Send
from tests.fakes.clock import START

RULES = window.WindowRules(margin=timedelta(minutes=5))


def after(minutes):
    return START + timedelta(minutes=minutes)


@pytest.mark.parametrize(
    ("minutes", "state"),
    [(0, "open"), (1315, "open"), (1316, "expiring"), (1434, "expiring"), (1435, "expired")],
)
def test_states_count_from_the_last_message_less_the_margin(minutes, state):
    assert RULES.state(ChatState("a", heard_at=START), after(minutes)) == state
    since, until = RULES.expiring_range(after(minutes))
    assert (since < START < until) == (state == "expiring")


def test_a_window_that_nobody_opened():
    assert RULES.state(ChatState("a"), START) == "never opened"


@given(st.permutations(range(6)))
def test_the_order_of_arrival_changes_nothing(order):
    def take(chat, minute):
        return window.record_choice(
            window.record_message(chat, after(minute)), minute % 2 == 1, after(minute)
        )

    chat = reduce(take, order, ChatState("a"))
    assert (chat.heard_at, chat.stopped) == (after(5), True)


def test_a_refusal_closes_only_the_window_that_its_send_relied_on():
    chat, send = ChatState("a", heard_at=START), Send("t", "a", "content", after(9), heard_at=START)
    closed = window.record_refusal(chat, send)
    assert not RULES.is_open(closed, after(10))
    assert not RULES.is_open(window.record_message(closed, after(-1)), after(10))
    assert RULES.is_open(window.record_message(closed, after(10)), after(10))
    assert RULES.is_open(
        window.record_refusal(window.record_message(chat, after(10)), send), after(10)
    )


def test_merging_keeps_the_latest_message_the_latest_choice_and_any_block():
    one = ChatState("a", heard_at=after(9), stopped=False, chose_at=after(1))
    other = ChatState("b", "US.1", "Ada", after(5), stopped=True, chose_at=after(5), blocked=True)
    assert window.merge(one, other) == ChatState(
        "a", "US.1", "Ada", after(9), False, True, after(5), True
    )
