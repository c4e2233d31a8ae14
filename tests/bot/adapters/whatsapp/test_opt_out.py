"""Every way of saying stop holds, and nothing else is taken for one."""

import pytest

from bot.adapters.whatsapp.opt_out import hints_at_stop, read_wish
from scheduler.content import ApprovedTemplate, Options

STOPS = """
STOP | *Stop* | _stop_!!! | 🛑 | S T O P | stoooop | ＳＴＯＰ | /stop | "Stop" 🙏
Stop promotions | STOP ALL
Unsubscribe | opt-out | Please stop sending me these messages | remove me from this list, thanks
Don’t message me again | I don't want to receive any more messages | no more messages please
PARAR | BAJA | darme de baja por favor | No quiero recibir más mensajes
Detener promociones | ¡Basta!
Não quero mais receber mensagens | parar promoções | Descadastrar | pare de me mandar mensagem
ARRÊT | arret svp | Je veux me désabonner | Ne m'envoyez plus de messages | Arrêter les promotions
STOPP | Bitte abmelden | Keine Nachrichten mehr! | Werbung abbestellen
Disiscrivimi | non voglio più ricevere messaggi | Interrompi promozioni
СТОП | Отпишите меня, пожалуйста | больше не пишите мне | Отказаться от рассылки
BERHENTI | berhenti berlangganan | Tolong jangan kirim pesan lagi | UNREG
DUR | ABONELİKTEN ÇIK | Artık mesaj istemiyorum | lütfen durdurun
Відписатися | Не надсилайте мені більше повідомлень | припиніть, будь ласка
Rezygnuję | wypisz mnie z listy | Nie chcę otrzymywać wiadomości
Afmelden aub | Ik wil geen berichten meer | meld me af
Stop messaging this number | Kindly stop, thanks | S.T.O.P. | stop don't text me
dejen de mandarme mensajes | quítenme de la lista | Remova meu número | nao quero mais
Arrêtez de m'envoyer des messages | Merci de ne plus me contacter | Löschen Sie meine Nummer
Non mi scrivete più | Уберите меня из рассылки | Numaramı silin | Не турбуйте | Proszę o wypisanie
Haal me van de lijst | Stop. Unsubscribe. | Berhenti kak
I no longer want these messages | I'd rather not get these | Please take my number off your list
Ya no quiero estos mensajes | Ich möchte diese Nachrichten nicht mehr erhalten
Je ne veux plus de ces messages | Я больше не хочу получать эти сообщения
"""
OTHERS = """
stop by later | don't stop | Non-stop fun | where is the bus stop? | no | no thanks | thanks | 👍
more please | no, more please | no pares | não pare | nicht aufhören | не останавливайтесь
schedule in 1 hour Stop | cancel 12 | stop 12 | para mañana a las 9 | la marea está baja
quiero más mensajes | me | lists | help | ok
bus stop | my stop | l'arrêt | para mí | No, quiero recibir mensajes | Não, manda mais
No. More messages please | don't stop, send more | I don't want to stop receiving these messages
não quero parar de receber | jangan berhenti kirim pesan | не хочу прекратить получать
"""


def samples(text):
    return [each.strip() for line in text.strip().splitlines() for each in line.split("|")]


def test_the_usual_ways_in_twelve_languages():
    assert [each for each in samples(STOPS) if read_wish(each) != "stop"] == []
    assert [each for each in samples(OTHERS) if read_wish(each)] == []


@pytest.mark.parametrize("how", ["Stop promotions", "PARAR", "Stop. Who is this?"])
async def test_an_opt_out_releases_nothing(bot, cloud, ada, how):
    cloud.approve("window_reopen", "Hi {{1}}, reply.", quick_replies=["Stop promotions"])
    post = await bot.schedule(ada, "in 25 hours", "Tea")
    await bot.run_for(hours=25)
    answer = await (bot.tap(ada, how) if how in ada.last.buttons else bot.ask(ada, how))
    assert (answer[:8], len(ada.seen), await bot.states(post)) == ("Stopped.", 2, ["skipped"])


async def test_an_opt_out_button_counts_whatever_its_payload(bot, cloud, ada):
    cloud.approve("offer", "Tea is on.", quick_replies=["Unsubscribe"])
    options = Options(approved_template=ApprovedTemplate("offer", buttons=("x17",)))
    await bot.schedule(ada, "in 25 hours", options=options)
    await bot.run_for(hours=25)
    assert (await bot.tap(ada, "Unsubscribe")).startswith("Stopped")


async def test_an_authors_cancel_and_text_are_no_opt_out(bot, admin):
    await bot.ask(admin, "schedule")
    assert "nothing was changed" in await bot.ask(admin, "cancel")
    assert "Scheduled" in await bot.ask(admin, "schedule in 1 hour Tea. Stop. Cake")


async def test_the_apps_switch_holds_in_the_order_it_was_used(bot, cloud, ada):
    ada.set_marketing(True)
    earlier = cloud.webhooks.pop()
    bot.clock.advance(seconds=5)
    ada.set_marketing(False)
    cloud.webhooks.append(earlier)
    await bot.run_for(hours=25)
    (window,) = await bot.adapter.windows(bot.caller(), ada.id)
    assert (window.opted_out, window.state) == (True, "expired")


@pytest.mark.parametrize("template", [None, "offer"])
async def test_nothing_is_tried_after_131050_until_they_ask(bot, cloud, template):
    for name in ("window_reopen", "offer"):
        cloud.approve(name, "Hi {{1}}.", category="MARKETING")
    ada = cloud.contact("Ada")
    ada.takes_marketing = False
    series = await bot.schedule(await bot.make_list(ada, template=template), "every day at 13:00")
    await bot.run_for(days=3)
    assert await bot.states(series) == ["failed", "skipped", "skipped"]
    assert [each.error for each in cloud.requests] == [131050]
    assert "Welcome back" in await bot.ask(ada, "START")
    await bot.run_for(hours=1)
    assert ada.last.text == "Hello"


async def test_a_strangers_first_hi_gets_one_short_answer(bot, cloud):
    zed = cloud.contact("Zed")
    answer = await bot.ask(zed, "Hi")
    assert ("STOP" in answer, len(answer) < 160) == (True, True)
    assert await bot.ask(zed, "Hello?") == ""


async def test_a_forwarded_message_is_no_opt_out(bot, admin):
    await bot.schedule(admin, "in 1 hour", "Tea")
    await bot.ask(admin, "STOP", forwarded=True)
    await bot.run_for(hours=1)
    assert admin.last.text == "Tea"


async def test_a_member_leaves_one_list_with_an_unclear_word_and_an_author_does_not(
    bot, admin, ada
):
    news = await bot.make_list(ada, admin)
    assert "You left news" in await bot.ask(ada, "sair da news")
    await bot.ask(admin, "cancel news")
    assert await bot.service.rooms.members(news) == [admin.id]


@pytest.mark.parametrize(
    ("text", "language", "wish"),
    [
        ("Fine, thanks", "en", None),
        ("Fine", "en", None),
        ("Fine", "it", "unclear"),
        ("Baja", "en", "unclear"),
        ("Baja", "es", "stop"),
        ("Darme de baja por favor", "en", "stop"),
        ("cancelar", "en", "unclear"),
        ("Please remove me, I moved away", "en", "partly"),
        ("Stop, you are too kind", "en", "unclear"),
        ("I want the messages again", "en", "start"),
        ("Sorry, I changed my mind", "en", "start"),
        ("Quiero volver a recibir los mensajes", "es", "start"),
        ("I don't want the messages again", "en", "stop"),
        ("When does it start?", "en", None),
    ],
)
def test_a_short_word_counts_in_the_writers_languages(text, language, wish):
    assert read_wish(text, {"en", language}) == wish


def test_words_that_only_hint_at_a_stop():
    hints = "These are too many for me | How can I make these messages stop? | Es sind zu viele"
    talk = "I have paid, can you confirm? | Where is the bus stop? | I did not get the message"
    assert [each for each in samples(hints) if not hints_at_stop(each, {"en"})] == []
    assert [each for each in samples(talk) if hints_at_stop(each, {"en"})] == []


async def test_an_unclear_wish_is_asked_about_and_passed_on(bot, admin, ada):
    post = await bot.schedule(await bot.make_list(ada), "in 25 hours")
    await bot.run_for(hours=25)
    assert "tap Stop" in await bot.ask(ada, "This is too much for me")
    assert (await bot.tap(ada, "Stop")).startswith("Stopped")
    assert await bot.states(post) == ["skipped"]
    told = await bot.ask(admin, "lists left news")
    assert ("too much for me" in told, f"(+{ada.phone}) · sent STOP" in told) == (True, True)
    assert "Welcome back" in await bot.ask(ada, "Please add me back")
    assert "Nobody has left" in await bot.ask(admin, "lists left news")


@pytest.mark.parametrize("stops_first", [False, True])
async def test_a_stop_from_a_hidden_number_is_tied_to_it(bot, cloud, stops_first):
    cloud.approve("news", "News: {{1}} Bye.")
    ada = cloud.contact("Ada")
    series = await bot.schedule(await bot.make_list(ada, template="news"), "every day at 13:00")
    cloud.receipts = () if stops_first else cloud.receipts
    await bot.run_for(hours=2)
    ada.hides_phone = True
    assert (await bot.ask(ada, "STOP")).startswith("Stopped")
    cloud.report(ada.seen[0].id, ada.seen[0].body, "read")
    await bot.run_for(days=1)
    assert await bot.states(series) == ["sent", "skipped"]
