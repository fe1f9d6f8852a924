"""The list of importable names, with how each is called.

A module's line is followed by an indented line for each name: `  async Flow.fit(self, lows, *, highs=)`. An argument
with `=` has a default.
"""

import ast
import inspect
import re
from enum import Enum
from importlib import import_module
from inspect import Parameter
from pkgutil import iter_modules

from seem_compat.renamed import RENAMED

_LINE = re.compile(r"  (?P<is_async>async )?(?P<name>[\w.]+)(\((?P<arguments>.*)\))?")
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


def to_text():
    packages = sorted(each.name for each in iter_modules() if each.name.startswith("seem_"))
    return "".join(f"{line}\n" for package in packages for line in _of_module(package))


def _of_module(module_name):
    """A package that declares `__all__` offers those names, and not its modules."""
    module = import_module(module_name)
    yield module_name
    declared = vars(module).get("__all__") if hasattr(module, "__path__") else None
    for name in declared or _defined_in(ast.parse(inspect.getsource(module) if _has_text(module) else "")):
        yield from _of_name(name, getattr(module, name))
    if not declared:
        for each in iter_modules(getattr(module, "__path__", [])):
            if not each.name.startswith("_"):
                yield from _of_module(f"{module_name}.{each.name}")


def _has_text(module):
    return bool(module.__loader__.get_source(module.__name__))


def _defined_in(node):
    """The public names that a module or a class defines itself, and does not merely import."""
    names = []
    for statement in node.body:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.append(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            names += [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def _of_name(name, value):
    yield _line(name, value)
    if inspect.isclass(value):
        ours = [each for each in value.__mro__ if each.__module__.startswith("seem_")]
        for member in dict.fromkeys(member for each in ours for member in vars(each)):
            if not member.startswith(("_", "model_")) and hasattr(value, member):
                yield _line(f"{name}.{member}", getattr(value, member))


def _line(name, value):
    prefix = "async " if inspect.iscoroutinefunction(value) else ""
    if (parameters := _parameters(value)) is None:
        return f"  {name}"
    bare = [each.replace(annotation=Parameter.empty) for each in parameters]
    bare = [each if each.default is Parameter.empty else each.replace(default=...) for each in bare]
    return f"  {prefix}{name}{str(inspect.Signature(bare)).replace('=Ellipsis', '=')}"


def _parameters(value):
    """None for a value that is not called, or whose arguments are not ours."""
    is_ours = str(getattr(value, "__module__", "")).startswith("seem_")
    if not is_ours or not (inspect.isclass(value) or inspect.isroutine(value)) or isinstance(value, type(Enum)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # such as an exception with no __init__ of its own
        return None
    return [each for each in parameters if not each.name.startswith("_") or each.kind is not Parameter.KEYWORD_ONLY]


def breaks(text):
    """Names are found as a program finds them, so a name that has moved and left an alias still counts."""
    module = None
    for line in text.splitlines():
        if not line.startswith(" "):
            try:
                module = import_module(line)
            except ImportError:
                module = None
                yield f"{line} is gone"
        elif module:
            released = _LINE.fullmatch(line)
            yield from (f"{module.__name__}.{released['name']} {fault}" for fault in _name_breaks(module, released))


def _name_breaks(module, released):
    value = module
    for part in released["name"].split("."):
        if not hasattr(value, part):
            yield "is gone"
            return
        value = getattr(value, part)
    if released["arguments"] is None:
        return
    if not callable(value):
        yield "can no longer be called"
    elif bool(released["is_async"]) != inspect.iscoroutinefunction(value):
        yield "is no longer async" if released["is_async"] else "is now async"
    else:
        yield from _call_breaks(_renamed(value, released["arguments"]), inspect.signature(value).parameters)


def _renamed(value, arguments):
    """The arguments by their present names. `test_old_names.py` shows that the old ones are still taken."""
    place = f"{value.__module__}:{getattr(value, '__qualname__', '')}"
    functions = [place, f"{place}.__init__", f"{place}.__new__"]

    def present(old):
        return next((RENAMED[key] for each in functions if (key := f"{each}({old[0]})") in RENAMED), old[0])

    return re.sub(r"\w+", present, arguments)


def _call_breaks(arguments, today):
    old = ast.parse(f"lambda {arguments.replace('=', '=0')}: 0", mode="eval").body.args
    positional = [each.arg for each in [*old.posonlyargs, *old.args]]
    required = positional[: len(positional) - len(old.defaults)]
    required += [each.arg for each, default in zip(old.kwonlyargs, old.kw_defaults, strict=True) if default is None]
    kinds = {each.kind for each in today.values()}

    if [name for name, each in today.items() if each.kind in _POSITIONAL][: len(positional)] != positional:
        yield f"no longer begins with the arguments {', '.join(positional)}"
    for each in [*old.args, *old.kwonlyargs]:
        if each.arg not in today or today[each.arg].kind is Parameter.POSITIONAL_ONLY:
            yield f"no longer takes {each.arg} by name"
    for rest, kind in ((old.vararg, Parameter.VAR_POSITIONAL), (old.kwarg, Parameter.VAR_KEYWORD)):
        if rest and kind not in kinds:
            yield f"no longer takes any number of {rest.arg}"
    for name, each in today.items():
        is_single = each.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if is_single and each.default is Parameter.empty and name not in required:
            yield f"now requires {name}"
