"""The WhatsApp Cloud API on a loopback port, with the people on its other side.

In one process, on the injected clock (see `harness`):

    async with open_harness(sqlite_file, clock) as bot:
        ada = bot.cloud.contact("Ada")
        answer = await bot.ask(bot.admin, "schedule in 1 hour Tea")
        await bot.run_for(hours=1)
        assert bot.admin.last.text == "Tea"

Against a real process, on the real clock:

    async with open_cloud() as cloud:
        ada, port = cloud.contact("Ada"), free_port()
        cloud.call_webhook_at(f"http://127.0.0.1:{port}")  # repeats until it is answered 200
        async with running(folder, **cloud.environment, http__port=port, admins=ada.id):
            ada.type("schedule in 2 seconds Tea")
            await eventually(lambda: "Tea" in ada.texts)

| To | Use |
|---|---|
| act | `Contact.type`, `tap`, `send_file`, `edit`, `react`, `change_number`; `Cloud.group` |
| look | `.seen`, `.texts` and `.last` of a contact or group; `Cloud.requests` |
| change the account | `Cloud.tier`, `number_status`, `is_subscribed`, `approve` |
| close a window early | `Contact.close_window()`; `Cloud.closed_form` is how 131047 is told |
| break the next send | `Cloud.fail`, `Cloud.answer_with`, `Cloud.lose`, `Cloud.stall` |
| disturb the webhooks | `Cloud.webhooks` holds what is still to be delivered; `Cloud.receipts` |

A request that the real API would call malformed is refused, and fails the test at the end.
"""

from tests.fakes.whatsapp.cloud import Cloud, open_cloud
from tests.fakes.whatsapp.people import Contact, Group, Seen

__all__ = ["Cloud", "Contact", "Group", "Seen", "open_cloud"]
