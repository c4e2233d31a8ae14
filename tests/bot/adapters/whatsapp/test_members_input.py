"""Files of members as address books and spreadsheets write them."""

import pytest

from bot.adapters.whatsapp.ids import read_number
from bot.adapters.whatsapp.lists.members import read_file
from scheduler.content import Attachment
from scheduler.limits import Limits

ANA, BEN = "+5531987654321", "+525512345678"


async def read(table):
    async def fetch():
        return table.encode()

    members = await read_file(Attachment("document", "a.csv", "text/csv", fetch=fetch), Limits())
    names = {key.removeprefix("whatsapp:"): name for key, name in members.names.items()}
    return names, members.unreadable


@pytest.mark.parametrize(
    "table",
    [
        f"Title,CPF,First name,Phone\nMs,12125551234,Ana,{ANA}\nMr,,Ben,{BEN}",
        f"12125551234,Ana,{ANA}\n7,Ben,{BEN}",
        f"sep=;\nNome;Telefone;Celular\nAna;+553132654321;{ANA}\nBen;{BEN};",
        f"WhatsApp list\nAna {ANA}\n{BEN} Ben",
        f'name,phone\n"Ana,{ANA}\nBen,{BEN}\n',
        f'name|phone\nAna|="{ANA}"\nBen|{BEN[1:]}.0',
        f"Name,Phone 1 - Label,Phone 1 - Value\nAna,Mobile,{ANA} ::: +553132654321\nBen,,{BEN}",
    ],
)
async def test_the_right_columns_are_read(table):
    assert await read(table) == ({ANA: "Ana", BEN: "Ben"}, [])


async def test_nobody_is_dropped_in_silence():
    assert await read(f"{ANA},{BEN}") == ({ANA: "", BEN: ""}, [])
    assert await read(f"Name,Phone\nCy,\nDi,123\nAna,{ANA}") == ({ANA: "Ana"}, ["Cy", "Di 123"])


async def test_national_numbers_are_not_taken_for_foreign_ones():
    assert (await read(f"11987654321\n31987654321\n51987654321\n{ANA}"))[0] == {ANA: ""}
    assert read_number("81987654321") is None  # Recife, and also a landline in Japan


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        ("(+55) 31 98765-4321", ANA),
        ("+55 031 9 8765.4321", ANA),
        ("https://wa.me/5531987654321", ANA),
        ("+52 044 55 1234 5678", BEN),
        ("+52 01 55 1234 5678", BEN),
        ("+54 9 011 15 2345-6789", "+5491123456789"),
        ("+54 9 11 15 2345-6789", "+5491123456789"),
    ],
)
def test_prefixes_that_people_keep(typed, number):
    assert read_number(typed) == f"whatsapp:{number}"
