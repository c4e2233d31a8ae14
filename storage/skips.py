"""A schedule's skips as JSON: a list of runs. A plain list of instants is read as well."""

import json
from collections.abc import Sequence
from datetime import datetime

from scheduler import skips
from storage.sql import from_micros


def pack_skips(instants: Sequence[datetime]) -> str | None:
    return json.dumps(skips.runs_of(instants), separators=(",", ":")) if instants else None


def unpack_skips(packed: str | None) -> Sequence[datetime]:
    if not packed:
        return ()
    stored = json.loads(packed)
    if all(isinstance(each, int) for each in stored):
        return skips.merge_skips((), map(from_micros, stored))
    if not all(step > 0 and length > 0 for _first, step, length in stored):
        raise ValueError("a run of skips is damaged")
    return skips.from_runs([tuple(run) for run in stored])
