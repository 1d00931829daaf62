"""Profiles and COPs that follow from the weather."""

from hubloop.community.inputs import Inputs


def resolve_weather(inputs: Inputs, span: tuple[int, int] | None = None) -> Inputs:
    """The same community, with each weather-driven value as a series. `span` is the time that the run asks for."""
    return inputs
