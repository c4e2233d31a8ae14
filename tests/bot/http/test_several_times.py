"""A schedule with several rules, by API."""


async def test_its_phrase_can_be_sent_back(api):
    made = (await api.schedule("every Mon 9am and Fri 5pm, 4 times")).json()
    assert made["description"] == "every Monday at 09:00 and every Friday at 17:00, 4 times"
    again = (await api.schedule(made["when"])).json()
    assert again["upcoming"] == made["upcoming"] and len(made["upcoming"]) == 4
