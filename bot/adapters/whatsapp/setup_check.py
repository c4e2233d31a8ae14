"""What `postdate check` asks Meta about the account."""

from bot.adapters.base import SetupError
from bot.adapters.whatsapp.account import Account
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import NUMBER_DELETED, Fault
from bot.adapters.whatsapp.templates import ApprovedTemplates
from scheduler.content import ApprovedTemplate
from scheduler.errors import Invalid

_SENDS = ("", "CONNECTED", "FLAGGED", "RATE_LIMITED", "RESTRICTED")  # The last three have limits.
_NO_ACCOUNT = "Set whatsapp.account_id to have the subscription and the templates checked too."


async def check_setup(account: Account) -> str:
    """Returns who the bot is and any remarks, or raises `SetupError` with every fault found."""
    config, graph = account.config, account.graph
    try:
        identity = await graph.identity()
        status = await graph.about_number("status")
    except Fault as fault:
        is_unknown = fault.is_final and fault.code != NUMBER_DELETED
        advice = " Check whatsapp.phone_number_id." if is_unknown else ""
        raise SetupError(f"{fault.reason}.{advice}") from None
    faults, remarks = [], []
    if status not in _SENDS:
        faults.append(
            f"The number's status is {status}, so it cannot send. "
            f"It must be registered: POST /{config.phone_number_id}/register."
        )
    elif status not in _SENDS[:2]:
        remarks.append(f"The number's status is {status}. See WhatsApp Manager.")
    if config.account_id:
        faults += await _check_templates(config, account.templates)
        try:
            if not await graph.subscribed_apps():
                faults.append(
                    "No app is subscribed to the account, so no webhook will come. "
                    f"Subscribe yours: POST /{config.account_id}/subscribed_apps."
                )
        except Fault as fault:
            remarks.append(f"The subscribed apps could not be read: {fault.reason}.")
    else:
        remarks.append(_NO_ACCOUNT)
    if faults:
        raise SetupError(" ".join(faults))
    return f"{identity}. {' '.join(remarks)}" if remarks else identity


async def _check_templates(config: WhatsAppConfig, templates: ApprovedTemplates) -> list[str]:
    faults = []
    reopen = ApprovedTemplate(config.reopen_template, body=("Ada",))
    for key, template in (("reopen_template", reopen), ("default_template", templates.default)):
        try:
            definition = await templates.check(template) if template else None
        except Fault as fault:
            return [f"{fault.reason}. Check whatsapp.account_id."]
        except Invalid as refusal:
            faults.append(f"whatsapp.{key}: {refusal.message} See postdate whatsapp templates.")
            continue
        if template is reopen and definition and definition.category == "MARKETING":
            faults.append(
                f"whatsapp.{key}: Meta classes {reopen.name} as marketing, which is capped for "
                "each person and not delivered to US numbers. Ask for a review, or submit a more "
                "specific text as utility."
            )
    return faults
