"""The mark that gives a field its unit, and lets its numbers be written in any other unit of that kind."""

import re
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from hubloop.series.units import convert, parse_unit

# Set while a section is validated, for the fields within it.
CURRENCY: ContextVar[str] = ContextVar("currency", default="")
SIZE_UNIT: ContextVar[str] = ContextVar("size_unit", default="kW")

QUANTITY = re.compile(r"\s*([-+−]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.'’].*?)?\s*")
_OTHER_MARKS = re.compile(r"\s*[-+]?\d+([,.'’\s]\d+)+\s*(\D.*)?")


@dataclass(frozen=True)
class Measure:
    """Marks a field with the unit that its values have, and the range that a varying value must keep.

    In `unit`, "money" stands for the community's currency and "size" for the `size_unit` of the asset.
    """

    unit: str
    lowest: float | None = None
    highest: float | None = None

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        read = self._number if source in (float, int) else self._within
        return core_schema.no_info_before_validator_function(read, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        found = dict(handler(schema))
        if found.get("type") in ("number", "integer"):
            found |= {"type": [found["type"], "string"], "pattern": r"^\s*[-+]?[0-9.]"}
        return found | {"x-unit": self.unit}

    def _number(self, value: Any) -> Any:
        if isinstance(value, bool) or value in ("true", "false"):
            raise ValueError(f"{str(value).lower()} is not a number")
        if not isinstance(value, str):
            return value
        if not (match := QUANTITY.fullmatch(value)):
            if _OTHER_MARKS.fullmatch(value):
                raise ValueError(f"write '{value}' with a decimal point and no thousands mark")
            return value
        number = float(match[1].replace("−", "-").replace("_", ""))
        if not match[2]:
            return number
        try:
            return convert(number, match[2], self.unit.replace("size", SIZE_UNIT.get()), CURRENCY.get())
        except ValueError as error:
            raise ValueError(f"'{value}' {error}") from None

    def _within(self, value: Any) -> Any:
        """Converts the numbers of a varying value. Text is a series name unless it is a number with a known unit."""
        if isinstance(value, list):
            return [self._within(item) for item in value]
        if isinstance(value, dict):
            return {key: self._part(key, item) for key, item in value.items()}
        if isinstance(value, str) and value not in ("true", "false"):
            match = QUANTITY.fullmatch(value) or _OTHER_MARKS.fullmatch(value)
            if not match or (match[2] and parse_unit(match[2], CURRENCY.get()) is None):
                return value
        return self._number(value)

    def _part(self, key: str, value: Any) -> Any:
        if key == "daily" and isinstance(value, dict):
            return {time: self._number(item) for time, item in value.items()}
        if key == "scale":
            return Measure("1")._number(value)
        if key == "tariff":
            return self._within(value)
        return self._number(value) if key in ("add", "value") else value
