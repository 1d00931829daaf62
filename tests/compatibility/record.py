"""A part of the public surface, its text in `records/`, and what counts as a break of it.

An entry is a scope and a name, such as a command and its flag, with words that say what holds of it. A plain word is a
promise: more may come, and none may go. A word that starts with `!` is a demand on the user, such as a required
argument or a bound: it may go or be loosened, and none may come.
"""

import re
from collections import defaultdict
from pathlib import Path
from urllib.parse import quote

RECORDS = Path(__file__).parent / "records"
_BOUND = re.compile(r"!([<>])(=?)(.+)")


class Surface(defaultdict):
    def __init__(self):
        super().__init__(set)

    def add(self, scope, name, *words):
        self[_word(scope).replace(",", "%2C"), _word(name)] |= set(map(_word, words))

    def text(self):
        """A line `SCOPE,SCOPE NAME WORD WORD` stands for the same entry in each of its scopes."""
        scopes = defaultdict(list)
        for (scope, name), words in sorted(self.items()):
            scopes[" ".join([name, *sorted(words)])].append(scope)
        return "".join(sorted(f"{','.join(group)} {rest}\n" for rest, group in scopes.items()))

    @classmethod
    def from_text(cls, text):
        surface = cls()
        for scopes, name, *words in map(str.split, text.splitlines()):
            surface.update({(scope, name): set(words) for scope in scopes.split(",")})
        return surface


def recorded(part):
    return Surface.from_text((RECORDS / f"{part}.txt").read_text("utf-8"))


def breaks(before, now):
    """A sentence for each way in which something written against `before` could fail on `now`."""
    found = []
    for (scope, name), words in sorted(before.items()):
        if (scope, name) not in now:
            found.append(f"{scope} {name} is gone")
            continue
        current = now[scope, name]
        found += [f"{scope} {name} has lost {word}" for word in sorted(words - current) if _is_lost(word, current)]
        demands = (word for word in sorted(current - words) if word[0] == "!" and not _is_looser(word, words))
        found += [f"{scope} {name} now demands {word[1:]}" for word in demands]
    return found


def _is_lost(word, current):
    """`NAME=` is an argument without a default, which may get one."""
    return word[0] != "!" and not (word.endswith("=") and any(other.startswith(word) for other in current))


def _is_looser(word, earlier):
    new, olds = _BOUND.fullmatch(word), filter(None, map(_BOUND.fullmatch, earlier))
    return bool(new) and any(old[1] == new[1] and _room(new) >= _room(old) for old in olds)


def _room(bound):
    return float(bound[3]) * (1 if bound[1] == "<" else -1), bound[2]


def _word(value):
    return re.sub(r"\s", lambda found: quote(found[0]), str(value))
