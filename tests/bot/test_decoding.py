import pytest

from bot.decoding import decode, read_text
from scheduler.errors import Invalid

TEXT = "when,message\r\n9:00,Привет, café 🎉\r\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_needs_no_guess(encoding, mark):
    decoded = read_text((mark + TEXT).encode(encoding))
    assert (decoded.text, decoded.guessed) == (TEXT, "")


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "Café"),
        ("cp1252", "Don’t miss it – only €5…"),
        ("cp1252", "Grüße aus Köln, schöne Straße"),
        ("cp1252", "¿Mañana a las 9? ¡Sí! Reunión"),
        ("cp1252", "À bientôt, l’été à Noël, ça va"),
        ("cp1252", "Atenção: reunião às 9, não é amanhã"),
        ("cp1252", "Lunedì è festa, però più tardi"),
        ("cp1252", "Møde på lørdag, vær klar"),
        ("cp1252", "Café with Zoë, José and Jürgen: £5, piñata"),
        ("cp1250", "Zażółć gęślą jaźń"),
        ("cp1250", "Spotkanie w środę"),
        ("cp1250", "Schůzka ve čtvrtek, přijďte včas"),
        ("cp1250", "Hétfőn gyűlés lesz"),
        ("cp1250", "Şedinţă mâine"),
        ("cp1251", "Привет"),
        ("cp1251", "Встреча в 9, «не опаздывайте» — №5"),
        ("cp1251", "ВНИМАНИЕ! Собрание"),
        ("cp1251", "Зустріч у п’ятницю, їжа є"),
        ("cp1254", "Toplantı yarın, görüşürüz"),
        ("cp1253", "Καλημέρα σε όλους, συνάντηση αύριο"),
        ("mac-roman", "Grüße aus Köln, café"),
        ("cp850", "Grüße aus Köln, café"),
        ("cp866", "Встреча в пятницу"),
        ("koi8-r", "Встреча в пятницу"),
    ],
)
def test_a_code_page_is_recognised_and_named(encoding, text):
    decoded = read_text(f"when,message\n9:00,{text}\n".encode(encoding), language="en")
    assert decoded.text == f"when,message\n9:00,{text}\n"
    assert decoded.guessed


def test_the_language_decides_between_equals():
    data = "9:00,я".encode("cp1251")
    assert read_text(data, language="ru").text == "9:00,я"
    assert read_text("9:00,à".encode("cp1252"), language="fr").text == "9:00,à"


def test_a_named_encoding_is_no_guess():
    decoded = read_text("Dobrý večer".encode("cp1250"), "windows-1250")
    assert (decoded.text, decoded.guessed) == ("Dobrý večer", "")


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", None, "not a text file|not valid"),
        ("один\nдва ".encode() + b"\xe9", None, "Line 2 is not valid utf-8"),
        (b"abc", "klingon", "no encoding “klingon”"),
        (b"abc", "base64", "no encoding “base64”"),
    ],
)
def test_what_cannot_be_read_is_refused(data, encoding, message):
    with pytest.raises(Invalid, match=message):
        read_text(data, encoding)


def test_an_empty_file_is_empty_text():
    assert decode(b"") == ""


@pytest.mark.parametrize(
    ("text", "code_page"),
    [
        ("明日の会議は10時からです。", "cp932"),
        ("明天上午十点开会，请准时参加。", "gbk"),
        ("明天上午十點開會，請準時參加。", "big5"),
        ("내일 회의는 열 시에 시작합니다", "cp949"),
    ],
)
def test_an_east_asian_code_page_is_recognised(text, code_page):
    decoded = read_text(f"when,message\n9am,{text}\n".encode(code_page))
    assert (decoded.guessed, decoded.text.split(",", 2)[2].strip()) == (code_page, text)
