"""Singular and plural, for messages."""

from typing import SupportsInt


def plural(noun: str, count: SupportsInt) -> str:
    """The noun as that many are called: "view" or "views"."""
    return noun if int(count) == 1 else f"{noun}s"


def counted(count: SupportsInt, noun: str) -> str:
    """Such as "1 view" or "3 views"."""
    return f"{count} {plural(noun, count)}"
