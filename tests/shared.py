"""Public test data, which lives beside the checkout and may be absent."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared_file(name):
    """The path of a public data file. Skips the calling test where it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"the public test data ../shared/{name} is absent")
    return path
