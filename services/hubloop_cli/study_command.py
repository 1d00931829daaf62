"""The command of each kind of study, made from the options that the library lists for it."""

import inspect
from collections.abc import Callable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from hubloop.studies.options import Option, flag_of, options_of, purpose_of
from hubloop_cli.options import File, Hub, Json, Out

_ENUM: Callable[..., Any] = StrEnum
_TYPES: Mapping[str, type] = {"switch": bool, "integer": int, "number": float, "results": Path}


def study_command(kind: str) -> Callable[..., None]:
    """A function with the signature that typer reads."""

    def command(*, file: Path, hub: str | None, out: Path | None, as_json: bool, **options: object) -> None:
        _run(kind, file, options, hub, out, as_json)

    parameters = [
        ("file", File, inspect.Parameter.empty),
        *(_parameter(name, option) for name, option in options_of(kind).items()),
        *(("hub", Hub, None), ("out", Out, None), ("as_json", Json, False)),
    ]
    command.__doc__ = purpose_of(kind)
    command.__annotations__ = {name: annotation for name, annotation, _ in parameters}
    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
            for name, annotation, default in parameters
        ]
    )
    return command


def _parameter(name: str, option: Option) -> tuple[str, Any, object]:
    kind: Any = _ENUM(name, option.choices) if option.choices else _TYPES.get(option.form, str)
    text = option.help + " May be repeated." * option.repeated
    flag = typer.Option(flag_of(name), metavar=option.metavar, help=text, min=option.least, max=option.most)
    default = inspect.Parameter.empty if option.required else False if kind is bool else option.default
    kind = list[kind] if option.repeated else kind
    return name, Annotated[kind | None if default is None else kind, flag], default


def _run(
    kind: str, file: Path, options: Mapping[str, object], hub: str | None, out: Path | None, as_json: bool
) -> None:
    from hubloop.studies.folder import check_folder
    from hubloop.studies.requests import request_of
    from hubloop_cli.connection import connect

    request = request_of(kind, options)
    check_folder(out, kind)
    needs = request.needs
    with connect(hub, needs.services, processes=needs.processes, broker=bool(needs.processes)) as client:
        # Imported only now, while the workers warm up.
        from hubloop.community.loading import load
        from hubloop_cli.output import deliver
        from hubloop_cli.study import answer

        run_id, outcome = answer(client, *request.complete(load(file, days=request.days)))
        deliver(outcome, run_id, out, as_json)
