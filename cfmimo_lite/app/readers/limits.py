"""The largest inputs that are read: several times a city of 10,000 APs and 2,000 users."""

import math
from collections.abc import Sequence

MOST_GAINS = 100_000_000
MOST_USERS = 5_000
MOST_ARRAY_FILE_BYTES = 2_000_000_000
MOST_TEXT_BYTES = 600_000_000  # also of a workbook, once unpacked


def require_bytes(size: int, limit: int) -> None:
    """Refuse a file before reading it."""
    if size > limit:
        raise ValueError(f"it holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB")


def require_shape(shape: Sequence[int]) -> None:
    """Refuse an array before loading it."""
    if math.prod(shape) > MOST_GAINS:
        raise ValueError(f"it holds {math.prod(shape):,} numbers, and the limit is {MOST_GAINS:,}")
