"""Lists the public surface. `python -m tests.helpers.surface > tests/public_surface.txt` records it."""

import importlib
import inspect
import re

import typer

import meanopt as mo
from meanopt._cli.app import app
from meanopt._evaluation.moves import Scan
from meanopt.problems._formats.numbers import Numbers

HANDED_OUT = {"what Source.numbers returns": Numbers, "the scan that Moves' hooks get": Scan}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature(
        [parameter.replace(annotation=inspect.Parameter.empty) for parameter in parameters]
    )
    return re.sub(r"<function .*? at \w+>", "...", str(bare))


def members(cls):
    for name in sorted(name for name in vars(cls) if not name.startswith("_")):
        attribute = getattr(cls, name)
        yield f"    {name}{signature(attribute) if callable(attribute) else ''}"


def commands():
    found = typer.main.get_command(app).commands.items()
    return {name: [flag for parameter in one.params for flag in parameter.opts] for name, one in found}


def public_surface():
    for module in map(importlib.import_module, ("meanopt", "meanopt.problems", "meanopt.plot")):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}{'' if value is mo.InputError else signature(value)}"
            yield from members(value) if inspect.isclass(value) else ()
    for name, handed_out in HANDED_OUT.items():
        yield name
        yield from members(handed_out)
    for name, flags in commands().items():
        yield " ".join(["meanopt", name, *flags])


if __name__ == "__main__":
    print("\n".join(public_surface()))
