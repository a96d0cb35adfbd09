"""Singular and plural, for messages."""


def plural(noun: str, count: int) -> str:
    """The noun as that many are called: "view" or "views"."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """Such as "1 view" or "3 views"."""
    return f"{count} {plural(noun, count)}"
