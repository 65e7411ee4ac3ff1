"""Answers for an old name with what `renamed` says that it is now."""

from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from payment_plans.compatibility.renamed import RENAMED


class _OldModule(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        """A function that is replaced under its old name is replaced for the engine too."""
        super().__setattr__(name, value)
        if not name.startswith("__"):
            module, _, name = _now(self.__name__, name).partition(":")
            setattr(import_module(module), name, value)


class _Loader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        prefix = f"{module.__name__}:"
        moved = [old.removeprefix(prefix) for old in RENAMED if old.startswith(prefix)]
        names = [*vars(import_module(RENAMED[module.__name__])), *moved]
        wanted = (name for name in names if not name.startswith("__") and "." not in name)
        vars(module).update({name: value_of(module.__name__, name) for name in wanted})


def spec_of(module: str) -> ModuleSpec | None:
    return ModuleSpec(module, _Loader()) if module in RENAMED else None


def value_of(module: str, name: str) -> Any:
    return resolve_name(_now(module, name))


def _now(module: str, name: str) -> str:
    if new := RENAMED.get(f"{module}:{name}"):
        return new
    if module not in RENAMED:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return f"{RENAMED[module]}:{name}"


def _restore_members() -> None:
    """A program that has an instance of one of these classes got it through an old name, and so from here."""
    for old, new in RENAMED.items():
        module, _, path = old.partition(":")
        if "." in path:
            owner, member = path.split(".")
            setattr(value_of(module, owner), member, resolve_name(new))


_restore_members()
