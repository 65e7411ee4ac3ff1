"""What a program can rely on in a release.

To record one, run this file with the Python of a checkout of that commit, from that checkout:

    .venv/bin/python path/to/surface.py > path/to/releases/COMMIT.json

Never change a record afterwards.
"""

import ast
import inspect
import json
import sys
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

from payment_plans_cli.sandbox.template import document, stack_folder

SOURCES = ("layers/core", "cli", "functions")
_MARKS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}


def arguments(thing):
    """In order. `=` follows one that is optional, and `:` precedes one that must be named."""
    if isinstance(thing, type) and issubclass(thing, BaseModel):
        return [f":{name}{'' if f.is_required() else '='}" for name, f in thing.model_fields.items()]
    if isinstance(thing, type):
        if issubclass(thing, Enum) or (not _is_ours(thing.__init__) and not hasattr(thing, "_fields")):
            return None
    elif not inspect.isroutine(inspect.unwrap(thing) if callable(thing) else None):
        return None
    return [
        _MARKS.get(p.kind) or f"{':' * (p.kind is p.KEYWORD_ONLY)}{p.name}{'=' * (p.default is not p.empty)}"
        for p in inspect.signature(thing).parameters.values()
    ]


def members(kind):
    """A field has no value on its class, and stands as None."""
    names = [name for base in kind.__mro__ if _is_ours(base) for name in vars(base)]
    found = {name: getattr(kind, name, None) for name in names if not name.startswith(("_", "model_"))}
    if issubclass(kind, BaseModel):
        return found | dict.fromkeys(kind.model_fields)
    return found | (dict.fromkeys(f.name for f in fields(kind)) if is_dataclass(kind) else {})


def python():
    """By `module`, `module:name` or `module:Class.member`: its arguments, if it takes any."""
    found = {}
    for source in (stack_folder() / source for source in SOURCES):
        for path in sorted(source.glob("*/**/*.py")):
            name = ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__")
            if not name.endswith("__main__"):
                found |= _of_module(import_module(name), path)
    return found


def http():
    """Each route, parameter, field and enumerated value. True where a request must send it."""
    api, found = json.loads(import_module("api.openapi").document()), {}
    schemas = api["components"]["schemas"]
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            found[route] = False
            for each in operation.get("parameters", ()):
                found[f"{route} ?{each['name']}"] = each.get("required", False)
            for name in _names_in(operation.get("requestBody", {})):
                needed = schemas[name].get("required", ())
                found |= {
                    f"{route} .{field}": field in needed for field in schemas[name].get("properties", ())
                }
            for status, part in operation["responses"].items():
                found |= {f"{route} {status} {name}": False for name in _names_in(part)}
    for name, schema in schemas.items():
        found |= {f"{name} = {value}": False for value in schema.get("enum", ())}
        found |= {f"{name}.{field}": False for field in schema.get("properties", ())}
    bodies = [op.get("requestBody", {}) for methods in api["paths"].values() for op in methods.values()]
    for name in _reached(bodies, schemas):
        found |= {f"{name}.{field}": True for field in schemas[name].get("required", ())}
    for root, site in (("/console", "portal.console.site"), ("/pay/{link}", "portal.payer.site")):
        routes = import_module(site).ROUTES
        found |= {f"{method} {root}{route.pattern}": False for route in routes for method in route.methods}
    return found


def commands(command=None, typed="payment-plans"):
    """Each command, flag and argument. True where it must be given."""
    command = command or typer.main.get_command(import_module("payment_plans_cli.main").cli)
    found = {typed: False}
    for parameter in command.params:
        found |= {
            f"{typed} [{flag}]": parameter.required for flag in parameter.opts + parameter.secondary_opts
        }
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{typed} {name}")
    return found


def template():
    """Each parameter, with the values that it allows, and each output. True where there is no default."""
    found = {f"output {name}": False for name in document()["Outputs"]}
    for name, parameter in document()["Parameters"].items():
        found[f"parameter {name}"] = "Default" not in parameter
        found |= {f"parameter {name} = {value}": False for value in parameter.get("AllowedValues", ())}
    return found


def _of_module(module, path):
    found = {module.__name__: None}
    for name in _defined_in(path):
        thing = getattr(module, name)
        found[f"{module.__name__}:{name}"] = arguments(thing)
        if isinstance(thing, type) and thing.__module__ == module.__name__:
            found |= {f"{module.__name__}:{name}.{m}": arguments(v) for m, v in members(thing).items()}
    return found


def _defined_in(path):
    for node in ast.parse(path.read_text()).body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        names = [
            n.id
            for t in targets
            if t
            for n in ast.walk(t)
            if isinstance(getattr(n, "ctx", 0), ast.Store) and isinstance(n, ast.Name)
        ]
        names += [node.name] if isinstance(node, ast.FunctionDef | ast.ClassDef) else []
        yield from (name for name in names if not name.startswith("_"))


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("payment_plans", "api.", "portal."))


def _names_in(part):
    """The schemas that a part of the OpenAPI document refers to."""
    if isinstance(part, dict) and "$ref" in part:
        return {part["$ref"].rpartition("/")[2]}
    inner = part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
    return {name for each in inner for name in _names_in(each)}


def _reached(part, schemas):
    found = _names_in(part)
    while more := _names_in([schemas[name] for name in found]) - found:
        found |= more
    return found


if __name__ == "__main__":
    sys.path.insert(0, str(Path("functions").resolve()))
    record = {part.__name__: part() for part in (python, http, commands, template)}
    lines = {
        part: [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(rows.items())]
        for part, rows in record.items()
    }
    print(
        "{" + ",\n".join(f'"{part}": {{\n' + ",\n".join(rows) + "\n}" for part, rows in lines.items()) + "}"
    )
