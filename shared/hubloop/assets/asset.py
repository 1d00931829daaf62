"""What every technology has in common."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from hubloop.arrays import Flags
from hubloop.community.fields import Section

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.site import Site
    from hubloop.model.timeline import Timeline

Problems: TypeAlias = Iterator[tuple[str, str]]
"""Faults, each as the field and what is wrong with it."""


class Asset(Section):
    """A technology: its fields, and its equations on any timeline."""

    size_unit: ClassVar[str] = "kW"

    type: str
    preset: str | None = None
    """An entry of the catalogue, which gives every field that is not written here."""

    @property
    def switches(self) -> bool:
        """Whether it has on/off decisions."""
        return False

    def draws(self) -> set[str]:
        """The carriers that it can take."""
        return set()

    def delivers(self) -> set[str]:
        """The carriers that it can give."""
        return set()

    def problems(self, community: "Community") -> Problems:
        """Faults that show only beside other fields, or beside the rest of the community."""
        yield from ()

    def joined(self, timeline: "Timeline") -> Flags:
        """The steps that must be solved together with the step before, whatever the stores hold."""
        return np.zeros(timeline.steps, dtype=bool)

    def build(self, site: "Site") -> None:
        """Write the equations."""
        raise NotImplementedError
