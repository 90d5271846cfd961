"""Phrases for messages."""

import math


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration_text(seconds: float) -> str:
    """
    >>> duration_text(0.2), duration_text(1500), duration_text(4e6)
    ('1 s', '25 min', '1,111.1 h')
    """
    if seconds < 120:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def size_text(size: float) -> str:
    """
    >>> size_text(500), size_text(3.2e10)
    ('1 MB', '32.0 GB')
    """
    return f"{math.ceil(size / 1e6)} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"
