"""A campaign's texts in random order: each round has every text once.

The order follows from a seed and the round's number. It is therefore the same in a preview, after a
restart, in every linked room and in an export.
"""

import hashlib
from functools import lru_cache


def shuffled_index(seed: int, count: int, number: int) -> int:
    """Which of `count` texts the post with this number has. Posts are numbered from 1."""
    round_number, place = divmod(number - 1, count)
    if count <= 2:  # Two texts can only alternate, if neither may come twice in a row.
        return _order(seed, count, 0)[place]
    order = _order(seed, count, round_number)
    if round_number and place < 2 and order[0] == _order(seed, count, round_number - 1)[-1]:
        return order[1 - place]  # A round does not begin with the text that ended the last one.
    return order[place]


@lru_cache(maxsize=32)
def _order(seed: int, count: int, round_number: int) -> list[int]:
    """Sorted by a hash, because `random.shuffle` may differ between versions of Python."""

    def rank(index: int) -> bytes:
        return hashlib.blake2s(f"{seed} {round_number} {index}".encode()).digest()

    return sorted(range(count), key=rank)
