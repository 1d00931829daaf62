"""The form of a study, made from the options that the command line and the Python API have."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hubloop.errors import InputError
from hubloop.studies.options import HasFiles, Option, flag_of, options_of
from hubloop.studies.values import OptionError
from hubloop.v1 import operator_pb2

# The others are folded away, unless a study has few.
_USUAL = {
    *("typical_days", "pareto", "max_co2", "variant", "design", "start", "days", "coordination", "compare"),
    *("scenarios", "series", "at", "backtest", "best", "front", "pick", "budget", "resize"),
}
_BY_DAY = ("dispatch", "powerflow")
_FEW = 5
_LABELS = {"max_co2": "Most CO2", "co2_weight": "CO2 weight", "pareto": "Pareto points", "at": "Origin"}
_INPUT_TYPES = {"date": "date", "time": "datetime-local", "integer": "number", "number": "number"}


@dataclass(frozen=True)
class Field:
    name: str
    option: Option
    value: str
    choices: Sequence[tuple[str, str]] | None
    """Each a value and its words."""
    usual: bool
    error: str

    @property
    def label(self) -> str:
        return _LABELS.get(self.name) or self.name.replace("_", " ").capitalize()

    @property
    def flag(self) -> str:
        """The hub's messages name an option by it."""
        return flag_of(self.name)

    @property
    def help(self) -> str:
        return self.option.help.replace("`", "") + " One a line." * self.option.repeated

    @property
    def input_type(self) -> str:
        return _INPUT_TYPES.get(self.option.form, "text")


def fields_of(
    kind: str,
    entered: Mapping[str, str],
    error: InputError | None,
    variants: Sequence[str],
    earlier: Sequence[tuple[operator_pb2.Run, str]],
    *,
    has_axis: bool,
) -> list[Field]:
    """`earlier` are the runs that succeeded, each with its words."""
    options, fields = options_of(kind), []
    flagged = re.match(r"--([a-z0-9-]+)", str(error))
    faulty = error.name if isinstance(error, OptionError) else flagged[1].replace("-", "_") if flagged else ""
    for name, option in options.items():
        choices = None
        if name == "variant":
            if not variants:
                continue
            choices = [("", "As written"), *((variant, variant) for variant in variants)]
        elif option.form == "results":
            choices = [("", "None"), *((run.id, words) for run, words in earlier if run.kind in option.of_kinds)]
        elif option.choices:
            choices = [("", "Default")] * (option.default is None) + [(each, each) for each in option.choices]
        usual = name in _USUAL or len(options) <= _FEW or (name == "day" and (kind in _BY_DAY or not has_axis))
        value = entered.get(name, "" if option.default is None else str(option.default))
        fields.append(Field(name, option, value, choices, usual, str(error) if name == faulty else ""))
    return sorted(fields, key=lambda field: field.option.form == "switch")


def options_from(kind: str, entered: Mapping[str, str], results_of: Callable[[str], HasFiles]) -> dict[str, object]:
    """The results of an earlier run are named by its id. No text from the form is ever taken for a path."""
    found: dict[str, object] = {}
    for name, option in options_of(kind).items():
        if not (text := entered.get(name, "")):
            continue
        if option.form == "results":
            found[name] = results_of(text)
        elif option.repeated:
            found[name] = [line.strip() for line in text.splitlines() if line.strip()]
        else:
            found[name] = True if option.form == "switch" else text
    return found
