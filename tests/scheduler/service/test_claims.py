import re

import pytest

from scheduler.errors import Conflict, Forbidden
from scheduler.policy import ClaimedAdmins, Policy
from scheduler.service import Service
from tests.world import AUTHOR, MEMBER


async def test_workers_share_one_code_which_is_void_once_others_have_seen_it(world, caplog):
    one, other = (
        Service(world.database, world.clock, Policy(admins=ClaimedAdmins()), {}) for _ in range(2)
    )
    await one.claims.offer()
    await other.claims.offer()
    [seen] = set(re.findall(r"/claim (\S+)", caplog.text))
    with pytest.raises(Forbidden, match="void"):
        await one.claims.claim(world.caller(AUTHOR), seen, is_private=False)
    for wrong in (seen, "", "é\0"):
        with pytest.raises(Forbidden, match="not the code"):
            await one.claims.claim(world.caller(MEMBER), wrong, is_private=True)

    code = re.findall(r"/claim (\S+)", caplog.text)[-1]
    await one.claims.claim(world.caller(AUTHOR), code, is_private=True)
    with pytest.raises(Conflict):
        await other.claims.claim(world.caller(MEMBER), code, is_private=True)
    assert other.access.is_admin(world.caller(AUTHOR))
