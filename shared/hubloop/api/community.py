"""A community, loaded and checked."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hubloop.api.frames import time_index
from hubloop.community import loading
from hubloop.community.inputs import Inputs
from hubloop.community.variants import variant
from hubloop.errors import InputError
from hubloop.spelling import counted
from hubloop.studies.requests import follows_the_days

_CHANGES = "changes"


def load(file: str | PathLike[str]) -> "Community":
    """Read a community file and its series. Raises `InputError` with all their faults, as `hubloop check` does."""
    return Community(Path(file).absolute(), loading.load(Path(file)))


class Community:
    """A community with its series, from `load`. It never changes: `changed` gives another."""

    def __init__(self, _file: Path, _inputs: Inputs, _changes: tuple[dict[str, Any], ...] = ()) -> None:
        self._file, self._inputs, self._changes = _file, _inputs, _changes

    def __repr__(self) -> str:
        members, series = len(self._inputs.community.members), len(self._inputs.series)
        return f"<Community {self.name!r}: {counted(members, 'member')}, {series:,} series>"

    @property
    def name(self) -> str:
        return self._inputs.community.name

    @property
    def timezone(self) -> str:
        return self._inputs.community.timezone

    @property
    def currency(self) -> str:
        return self._inputs.community.currency

    @property
    def notes(self) -> list[str]:
        """Repairs and warnings from loading."""
        return list(self._inputs.notes)

    @property
    def assets(self) -> pd.DataFrame:
        """A row for each asset, by member and name, with its `type`."""
        rows = [(member, name, asset.type) for member, name, asset in self._inputs.community.assets()]
        return pd.DataFrame(rows, columns=["member", "asset", "type"]).set_index(["member", "asset"])

    @property
    def series(self) -> "dict[str, pd.Series[float]]":
        """Each series as it was read: in hubloop's units, at its own step, and in local time."""
        return {
            name: pd.Series(series.values, time_index(series.starts, self.timezone), name=name, copy=True)
            for name, series in self._inputs.series.items()
        }

    def changed(self, changes: Mapping[str, Any]) -> "Community":
        """The community with changes, written as a variant in the file is: mappings merge, and None removes."""
        if not isinstance(changes, Mapping):
            raise InputError("Give the changes as a mapping, such as {'interest_rate': 0.03}.")
        own = copy.deepcopy(dict(changes))
        return Community(self._file, _changed(self._inputs, own), (*self._changes, own))

    def _for_days(self, days: tuple[str, int] | None) -> Inputs:
        if not days or not follows_the_days(self._inputs):
            return self._inputs
        inputs = loading.load(self._file, days=days)
        for changes in self._changes:
            inputs = _changed(inputs, changes)
        return inputs


def _changed(inputs: Inputs, changes: dict[str, Any]) -> Inputs:
    def with_variants(given: Inputs, variants: Mapping[str, Any]) -> Inputs:
        return replace(given, community=given.community.model_copy(update={"variants": variants}))

    try:
        changed = variant(with_variants(inputs, {_CHANGES: changes}), _CHANGES)
    except InputError as error:
        raise InputError(str(error).replace(f"variants.{_CHANGES}.", "")) from None
    return with_variants(changed, inputs.community.variants) if inputs.community.variants else changed
