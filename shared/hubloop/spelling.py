"""Comparing names as people write them, and offering the nearest right one."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches


def plain(name: str) -> str:
    """A name without the differences that nobody means: case, accents, width, and spaces against underscores."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not "\u0300" <= c <= "\u036f")
    return re.sub(r"[\s_]+", " ", "".join(letters).casefold()).strip()


def nearest(name: str, names: Iterable[str]) -> str | None:
    known = {plain(other): other for other in names}
    wanted = plain(name[:200])
    close = get_close_matches(wanted, known, n=1, cutoff=0.7)
    close = close or [
        other for other in known if min(len(wanted), len(other)) > 2 and (wanted in other or wanted.startswith(other))
    ]
    return known[close[0]] if close else None


def listed(names: Iterable[str], most: int = 12) -> str:
    quoted = [f"'{name[:80]}'" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most:,} more" if len(quoted) > most else "")


def offer(name: str, names: Iterable[str]) -> str:
    """A sentence to follow a refusal, with its leading space: the nearest name, or else all of them."""
    choices = list(names)
    if found := nearest(name, choices):
        return f" Did you mean '{found}'?"
    return f" Choose from {listed(choices, 40)}." if choices else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
