"""A community's faults, each beside the lines of the file that it is about."""

import re
from dataclasses import dataclass

_AROUND = 2
_MOST_CHARACTERS = 400


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    faults: list[str]
    after_gap: bool


def faults_in_place(refusal: str, file: str, text: str) -> tuple[list[str], list[Line]]:
    """What is said of no line, and the faulty lines with a few around them."""
    lines = text.split("\n")
    general, by_line = [], dict[int, list[str]]()
    for sentence in refusal.split("\n  "):
        found = re.match(rf"{re.escape(file)}, line (\d+)(?:, column \d+)?: (.*)", sentence, re.DOTALL)
        if found and 1 <= int(found[1]) <= len(lines):
            by_line.setdefault(int(found[1]), []).append(found[2][:1].upper() + found[2][1:])
        else:
            general.append(sentence)
    near = {number + shift for number in by_line for shift in range(-_AROUND, _AROUND + 1)}
    numbers = sorted(number for number in near if 1 <= number <= len(lines))
    return general, [
        Line(
            number, lines[number - 1][:_MOST_CHARACTERS], by_line.get(number, []), index > 0 and number - 1 not in near
        )
        for index, number in enumerate(numbers)
    ]
