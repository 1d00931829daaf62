"""Named variants of one community, each written as its changes to the file."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from hubloop.community.carriers import carrier_faults
from hubloop.community.checks import faults_of
from hubloop.community.faults import Fault, refusal
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.community.validation import validated
from hubloop.errors import InputError

_SHARED = ("format", "timezone", "currency", "step", "series", "templates", "variants")
# A value of one of these kinds replaces the old one whole, since parts of two kinds make no value.
_WHOLE = {"daily", "tariff", "series", "type", "preset"}


def content_of(community: Community) -> dict[str, Any]:
    """The fields that were given, as JSON holds them. Unset ones stay out, since some checks ask what was given."""
    content = community.model_dump(mode="json", exclude_unset=True)
    for member, name, asset in community.assets():
        content["members"][member]["assets"][name] |= {"type": asset.type}
    return content


def variant(inputs: Inputs, name: str) -> Inputs:
    """The community with that variant's changes, and with no variants of its own."""
    variants = inputs.community.variants
    if name not in variants:
        raise InputError(f"There is no variant '{name}'. The file has {', '.join(variants) or 'none'}.")
    return _patched(inputs, variants[name], ("variants", name))


def in_future(inputs: Inputs, packages: Iterable[str], years: Iterable[int]) -> Inputs:
    """The community with the `changes` of these packages of its `pathway`, and then with those of these years."""
    rules = inputs.community.pathway
    assert rules is not None
    for name in packages:
        inputs = _patched(inputs, rules.packages[name].changes, ("pathway", "packages", name, "changes"))
    for year in years:
        inputs = _patched(inputs, rules.changes[year], ("pathway", "changes", str(year)))
    return inputs


def futures_of(inputs: Inputs) -> Iterator[Inputs]:
    """The community after each year's changes, and with each package's."""
    if rules := inputs.community.pathway:
        years = sorted(rules.changes)
        yield from (in_future(inputs, (), years[: count + 1]) for count in range(len(years)))
        yield from (
            in_future(inputs, rules.with_required(name), ()) for name, one in rules.packages.items() if one.changes
        )


def _patched(inputs: Inputs, changes: dict[str, Any], path: tuple[str, ...]) -> Inputs:
    """The community with the changes that the file has at `path`, and with no variants."""
    if shared := [key for key in _SHARED if key in changes]:
        raise InputError(f"{'.'.join(path)}.{shared[0]}: all variants share this with the community.")
    content = content_of(inputs.community)
    content.pop("variants", None)
    community, faults = validated(Community, _merged(content, changes, ".".join(path)))
    changed = replace(inputs, community=community or inputs.community)
    if faults := faults or [*faults_of(changed), *carrier_faults(changed.community)]:
        raise refusal([Fault((*path, *fault.path), fault.text) for fault in faults])
    return changed


def _merged(content: Any, changes: Any, place: str) -> Any:
    """As a JSON merge patch (RFC 7386): mappings merge, null removes, and all else replaces."""
    if not isinstance(changes, dict) or not isinstance(content, dict):
        return changes
    if any(key in changes and (key not in content or key in ("daily", "tariff")) for key in _WHOLE):
        return changes
    if any(changes.get(key, content.get(key)) != content.get(key) for key in ("type", "preset")):
        return changes
    merged = dict(content)
    for key, change in changes.items():
        if change is not None:
            merged[key] = _merged(content.get(key), change, f"{place}.{key}")
        elif merged.pop(key, None) is None:
            raise InputError(f"{place}.{key}: the community has no '{key}' here to remove.")
    return merged
