"""The `risk` section: what can fail, how often, and for how long."""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, TypeAlias

from pydantic import AfterValidator, Field, field_validator

from hubloop.community.fields import Duration, EnergyPrice, Section, Share
from hubloop.spelling import offer

if TYPE_CHECKING:
    from hubloop.community.schema import Community

_Span: TypeAlias = Annotated[Duration, Field(gt=0)]


def _stamp(text: str) -> str:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{text}' is no time; write one as 2026-08-10 10:00") from None
    return text


class Failure(Section):
    parts: tuple[str, ...] = Field(min_length=1)
    """What is out together: `MEMBER.ASSET`, `supplies.NAME`, `links.NAME`, `lines.NAME` or `transformers.NAME`."""
    rate: Annotated[float, Field(ge=0, le=1000)]
    """Failures in a year, on average."""
    duration: _Span | None = None
    """Until it is repaired. Absent: the section's."""

    @field_validator("parts", mode="before")
    @classmethod
    def _listed(cls, parts: object) -> object:
        return [parts] if isinstance(parts, str) else parts


class Backup(Section):
    """The cheapest sizes of the candidates with which no demand is lost, whenever an outage starts."""

    failure: str | None = None
    """Absent: the first in which a supply of electricity is out."""
    soc: Share = 1.0
    """The level at which stores are kept ready, as a share of size. It counts up to their `max_soc`."""


class RiskRules(Section):
    failures: dict[str, Failure] = Field(min_length=1)
    window: _Span = 8760.0
    """The time over which probabilities and risks are counted."""
    duration: _Span = 24.0
    """Of an outage."""
    starts: tuple[Annotated[str, AfterValidator(_stamp)], ...] = ()
    """When an outage begins; its damage is the mean over these. Absent: so that it meets the most demand."""
    lost_load_price: EnergyPrice | None = None
    """Per kWh not served in an outage, for every demand without a price of its own."""
    budgets: tuple[Annotated[float, Field(ge=0)], ...] = ()
    """Values of Γ: how many demands of a carrier are at the top of their `spread`. It may be a fraction."""
    critical_share: Share = 1.0
    """The share of the demand that must be served, for survival and for the backup."""
    longest_survival: _Span = 336.0
    """Survival is counted up to this."""
    backup: Backup = Backup()

    def problems(self, community: "Community") -> Iterator[tuple[str, str]]:
        if (name := self.backup.failure) is not None and name not in self.failures:
            yield "backup.failure", f"there is no failure '{name}'.{offer(name, list(self.failures))}"
