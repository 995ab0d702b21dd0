"""The public API, flags and routes, as data. Run as a script, it adds what is new to surface.json."""

import inspect
import json
from pathlib import Path

import click

import mmindex
from mmindex.cli import cli
from mmindex.peptides.denovo import settings as denovo
from mmindex.peptides.identify import settings as identify

PINNED = Path(__file__).with_name("surface.json")
# Users get these from functions, and do not construct them.
RETURNED = ("Answers", "Candidates", "Compositions", "Hit", "Identifications", "Submasses")


def _signature(name, function):
    yield name
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        default = "" if one.default is one.empty else f"={one.default!r}"
        if one.name != "self" and one.kind is not one.VAR_KEYWORD:
            yield f"{name}({one.name}{default})"
            if one.kind is one.POSITIONAL_OR_KEYWORD:
                yield f"{name}({one.name} at {place})"


def _class(name, kind):
    yield from (
        f"{name} is a {base.__name__}" for base in kind.__mro__ if issubclass(base, Exception)
    )
    yield from (
        f"{name}[{place}] is {field}" for place, field in enumerate(getattr(kind, "_fields", ()))
    )
    own = {
        k: v
        for base in kind.__mro__[::-1]
        if "mmindex" in base.__module__
        for k, v in vars(base).items()
    }
    for key, member in own.items():
        if inspect.isfunction(member) and (
            key[0] != "_" or (key == "__init__" and name not in RETURNED)
        ):
            yield from _signature(f"{name}.{key}", member)
        elif key[0] != "_" and not hasattr(kind, "_fields"):
            yield f"{name}.{key}"


def _command(name, command):
    for place, one in enumerate(command.params):
        if isinstance(one, click.Argument):
            yield f"mmindex {name}: argument {place} is {one.name}"
            continue
        if one.hidden:
            continue
        is_set = isinstance(one.default, str | int | float) and not one.is_flag
        for flag in (*one.opts, *one.secondary_opts):
            yield f"mmindex {name} {flag}" + f" = {one.default}" * is_set
            yield from (
                f"mmindex {name} {flag} {choice}" for choice in getattr(one.type, "choices", ())
            )


def _routes():
    """Each route of the service, with its parameters and the fields of its body."""
    from mmindex.cli.service.app import make_app
    from mmindex.cli.service.guard import Access

    described = make_app({}, Access(), 1).openapi()
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            yield (name := f"{method.upper()} {path}")
            yield from (f"{name} {one['name']}" for one in route.get("parameters", ()))
            for content in route.get("requestBody", {}).get("content", {}).values():
                if "$ref" not in content["schema"]:  # an upload has no fields
                    continue
                body = described["components"]["schemas"][content["schema"]["$ref"].split("/")[-1]]
                for key, field in body["properties"].items():
                    yield f"{name} {key} = {field.get('default')!r}"


def surface():
    facts = {*_routes()}
    for name in mmindex.__all__:
        one = getattr(mmindex, name)
        facts.update(_class(name, one) if inspect.isclass(one) else _signature(name, one), [name])
    for name, module in (("identify", identify), ("denovo", denovo)):
        facts.update(
            fact for fact in _signature(f"{name} options", module.settings_of) if " at " not in fact
        )
    for name in cli.list_commands(None):
        facts.update(_command(name, cli.get_command(None, name)))
    return facts


if __name__ == "__main__":
    old = json.loads(PINNED.read_text()) if PINNED.exists() else []
    PINNED.write_text(json.dumps(sorted({*old, *surface()}), indent=0) + "\n")
