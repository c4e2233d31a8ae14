"""Seeded changes to sample inputs. POSTDATE_TEST_MUTATIONS sets how many each parser gets."""

import copy
import io
import os
import zipfile
from contextlib import contextmanager
from random import Random

COUNT = int(os.environ.get("POSTDATE_TEST_MUTATIONS", 20))

PIECES = [
    *"\"',;:|\t\r\n\\/*_~`<>[](){}=#@&.-+0\0\ufeff\u202e\u0301é😀",
    *("```", "||", "**", "> ", "{n}", "[a](https://a.b)", "<@1>", "<t:1:R>", "\\u0000", "\\ud800"),
    *("-1", "99999999999999999999", "1e999", "0000", "9999", "31", "null", "true", "[]", "{}"),
]
VALUES = [
    *(None, True, 0, -1, 1, 2**31, 2**70, 0.5, 1e308, "", " ", "x" * 7_000, "\0", "\ud800", "é"),
    *("0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59Z", "2999-12-31T23:59:59", "P9999Y"),
    *([], {}, [[]], [None], [0, 0], {"": {}}, [[[[[[[[[[[[1]]]]]]]]]]]]),
]


def mutants(samples, mutate, share=1.0):
    """`share` gives a slow parser a part of the count."""
    for seed in range(max(len(samples), round(COUNT * share))):
        random, sample = Random(seed), samples[seed % len(samples)]
        for _ in range(random.randint(1, 4)):
            sample = mutate(sample, random)
        yield sample


@contextmanager
def only_refused(mutant, *refusals):
    """Anything but a result or one of these refusals fails, and shows the input."""
    try:
        yield
    except refusals:
        pass
    except Exception as error:
        error.add_note(f"The input was {mutant!r:.3000}")
        raise


def mutate_text(text, random):
    start = random.randint(0, len(text))
    end = min(len(text), start + random.choice((0, 1, 1, 4, 30)))
    elsewhere = random.randint(0, len(text))
    new = random.choice(
        (
            "",
            random.choice(PIECES),
            random.choice(PIECES) * random.choice((2, 3, 300)),
            text[start:end] * 2,
            text[elsewhere : elsewhere + 20],
        )
    )
    return text[:start] + new + text[end:]


def mutate_bytes(data, random):
    """Latin-1 keeps every byte, so a change may also damage the encoding."""
    return mutate_text(data.decode("latin-1"), random).encode("latin-1", "xmlcharrefreplace")


def mutate_package(data, random):
    """Change one part inside a zip file, since a change outside only breaks its checksum."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        names = old.namelist()
        chosen = random.choice(names + 5 * [name for name in names if "sheet" in name])
        for name in names:
            part = old.read(name)
            new.writestr(name, mutate_bytes(part, random) if name == chosen else part)
    return result.getvalue()


def mutate_json(data, random):
    """Replace or remove one value, at any depth."""
    data = copy.deepcopy(data)
    if places := list(_places(data)):
        holder, key = random.choice(places)
        if random.random() < 0.2:
            del holder[key]
        else:
            other, other_key = random.choice(places)
            holder[key] = copy.deepcopy(random.choice([*VALUES, *[other[other_key]] * 5]))
    return data


def _places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])
