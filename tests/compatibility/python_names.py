"""The public names of the library, with their signatures."""

import importlib
import inspect
import re
from enum import Enum

import hubloop
from tests.compatibility.record import Surface
from tests.compatibility.texts import manual

_MADE_BY_USERS = ("Hub",)
_PROTOCOLS = ("__enter__", "__iter__", "__getitem__", "__len__")
# What the guide has its readers use without an import. Of these classes, the members that it names are public.
_FOR_TECHNOLOGIES = {
    "hubloop.assets.asset": ["Asset"],
    "hubloop.assets.conversion": ["Conversion"],
    "hubloop.assets.renewable": ["Renewable"],
    "hubloop.assets.reserving": ["Reserving"],
    "hubloop.assets.sized": ["Plant"],
    "hubloop.assets.store": ["Store"],
    "hubloop.model.site": ["Site"],
}


def python_surface():
    surface = Surface()
    for name in hubloop.__all__:
        describe(surface, "hubloop", name, getattr(hubloop, name))
    guide = manual("adding-a-technology")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`\n]+`", guide, re.DOTALL))))
    imports = re.findall(r"^ *from (hubloop\.[\w.]+) import (.+)", guide, re.MULTILINE)
    for module, names in [*_FOR_TECHNOLOGIES.items(), *((module, names.split(", ")) for module, names in imports)]:
        for name in names:
            describe(surface, module, name, getattr(importlib.import_module(module), name), named)
    return surface


def describe(surface, module, name, thing, only=None):
    """With `only`, a class is there to build on: its constructor is private, and so are members with other names."""
    if not inspect.isclass(thing):
        surface.add(module, name, *(_signature(thing) if inspect.isfunction(thing) else ()))
        return
    bases = [base for base in thing.__mro__[1:-1] if base.__name__ in hubloop.__all__ or base is Exception]
    surface.add(module, name, *(f"is:{base.__name__}" for base in bases))
    own = [kind for kind in thing.__mro__ if kind.__module__.partition(".")[0] == thing.__module__.partition(".")[0]]
    members = {member for kind in own for member in (*vars(kind), *inspect.get_annotations(kind))}
    for member in members if only is None else members & only:
        if member[0] != "_" or member in _PROTOCOLS:
            found = inspect.getattr_static(thing, member, None)
            is_method = inspect.isfunction(found) or isinstance(found, classmethod | staticmethod)
            words = _signature(getattr(thing, member)) if is_method else ["attribute"]
            surface.add(f"{module}.{name}", member, *words)
    if only is None and name in _MADE_BY_USERS:
        surface.add(module, name, *_signature(thing))


def _signature(function):
    words = ["callable"]
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append("*" if each.kind == each.VAR_POSITIONAL else "**")
            continue
        if each.kind != each.KEYWORD_ONLY:
            words.append(f"{position}:{each.name}")
        default = each.default.value if isinstance(each.default, Enum) else each.default
        if default is not each.empty:
            words.append(f"{each.name}={default!r}")
        else:
            words += [f"!{each.name}", f"{each.name}="]
    return words
