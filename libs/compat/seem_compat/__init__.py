"""Keeps the names of earlier releases working, with a DeprecationWarning. They are listed in `renamed.py`.

A package that has such names imports this one, which then takes part in importing the modules in that table.
"""

import inspect
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from seem_compat.renamed import RENAMED

_OLD_NAMES_BY_MODULE: defaultdict[str, dict[str, str]] = defaultdict(dict)
for _key, _new in RENAMED.items():
    _module, _, _old = _key.partition(":")
    if _old:
        _OLD_NAMES_BY_MODULE[_module][_old] = _new


def _warn(old: str, new: str) -> None:
    warnings.warn(f"{old} is now {new}", DeprecationWarning, stacklevel=3)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in RENAMED:
            return ModuleSpec(name, _MovedModuleLoader())
        if name not in _OLD_NAMES_BY_MODULE:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _LoaderWithOldNames(name, spec.origin)
        return spec


class _MovedModuleLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        """The old path gives the very same module, so that patches and `isinstance` work through either."""
        old = module.__name__
        _warn(old, RENAMED[old])
        sys.modules[old] = import_module(RENAMED[old])


class _LoaderWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        top_level = {}
        for old, new in _OLD_NAMES_BY_MODULE[self.name].items():
            if old.endswith(")"):
                function, old_argument = old.removesuffix(")").split("(")
                owner, name = _owner_and_name(module, function)
                setattr(owner, name, _with_old_argument(getattr(owner, name), f"{self.name}:{old}", old_argument, new))
            elif "." in old:
                owner, name = _owner_and_name(module, old)
                setattr(owner, name, _OldAttribute(f"{self.name}:{old}", new))
            else:
                top_level[old] = new if ":" in new else f"{self.name}:{new}"
        if top_level:
            vars(module)["__getattr__"] = _module_getattr(module, top_level)


def _owner_and_name(module: ModuleType, dotted: str) -> tuple[object, str]:
    class_name, _, name = dotted.rpartition(".")
    return getattr(module, class_name) if class_name else module, name


def _module_getattr(module: ModuleType, new_names: dict[str, str]) -> Callable[[str], Any]:
    def get(name: str) -> Any:
        if name == "__all__":  # so that `import *` brings the old names too
            return [*(each for each in vars(module) if not each.startswith("_")), *new_names]
        if name not in new_names:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        _warn(f"{module.__name__}:{name}", new_names[name])
        return resolve_name(new_names[name])

    return get


class _OldAttribute:
    """A method, property or field of a class, under its old name."""

    def __init__(self, old: str, new: str) -> None:
        self._old, self._new = old, new

    def __get__(self, instance: object, owner: type) -> Any:
        value = getattr(owner if instance is None else instance, self._new)
        _warn(self._old, self._new)
        return value

    def __set__(self, instance: object, value: object) -> None:
        _warn(self._old, self._new)
        setattr(instance, self._new, value)


def _with_old_argument(function: Callable[..., Any], label: str, old: str, new: str) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if old in keywords:
            _warn(label, new)
            keywords[new] = keywords.pop(old)
        return function(*arguments, **keywords)

    @wraps(function)
    async def call_async(*arguments: Any, **keywords: Any) -> Any:
        return await call(*arguments, **keywords)

    return call_async if inspect.iscoroutinefunction(function) else call


sys.meta_path.insert(0, _Finder())
