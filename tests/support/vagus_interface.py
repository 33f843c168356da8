"""The public interface as plain data, to store at a release and to compare with afterwards."""

import argparse
import importlib
import inspect
import json

import attrs
import numpy as np

import vagus
from vagus._cli.main import commands, configure

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
STARRED = ("VAR_POSITIONAL", "VAR_KEYWORD")
REQUIRED = "required"


def of_module(name):
    """Each public name: ``__all__``, or else the functions and classes that the module defines."""
    module = importlib.import_module(name)
    names = getattr(module, "__all__", None) or [
        key
        for key, value in vars(module).items()
        if not key.startswith("_") and getattr(value, "__module__", None) == name
    ]
    return {key: of_value(getattr(module, key)) for key in sorted(names)}


def of_value(value):
    """A function's arguments as a list, a class's members as a dict, and None for anything else."""
    if inspect.isclass(value):
        return _members(value)
    function = inspect.isroutine(value) or hasattr(value, "__wrapped__")
    return _arguments(value) if function and callable(value) else None


def _members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("vagus")]
    names = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    members = {key: of_value(getattr(cls, key, None)) for key in sorted(names) if key[0] != "_"}
    # A constructor that takes private parts is not for callers.
    if "__init__" in names and not any(field.name.startswith("_") for field in fields):
        members["__init__"] = _arguments(cls.__init__)
    protocols = ("__len__", "__iter__", "__getitem__", "__contains__", "__call__", "_repr_html_")
    return members | dict.fromkeys(key for key in protocols if key in names)


def _arguments(function):
    return [
        f"{each.name} {each.kind.name} {_default(each.default)}"
        for each in inspect.signature(function).parameters.values()
    ]


def _default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    try:
        return json.dumps(value)
    except TypeError:
        return "optional"


def of_command(name):
    """A command's flags by spelling and its positional arguments by place."""
    configure(parser := argparse.ArgumentParser(), commands()[name])
    found, place = {}, 0
    for action in parser._actions:
        place += not action.option_strings
        counts = {None: (1, 1), "?": (0, 1), "*": (0, 99), "+": (1, 99), "...": (0, 99)}
        least, most = counts.get(action.nargs, (action.nargs, action.nargs))
        for key in action.option_strings or [f"argument {place}"]:
            found[key] = {
                "values": [least, most],
                "required": action.required if action.option_strings else least > 0,
                "choices": action.choices and sorted(map(str, action.choices)),
            }
    return found


def breaks(old, new, where):
    """Yield a sentence for each way in which a caller of ``old`` would fail on ``new``."""
    if old is None:
        return
    if type(old) is not type(new):
        yield f"{where} is another kind of thing"
    elif isinstance(old, list):
        yield from (f"{where}: {fault}" for fault in _argument_breaks(old, new))
    else:
        for key, member in old.items():
            if key in new:
                yield from breaks(member, new[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is gone"


def _argument_breaks(old, new):
    old, new = ([each.split(" ", 2) for each in arguments] for arguments in (old, new))
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind in STARRED:
            if kind not in [each[1] for each in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif now[name][1] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is passed in another way"
        elif kind in POSITIONAL and now[name][0] != place:
            yield f"{name} has moved"
        elif default not in (REQUIRED, now[name][2]):
            yield f"the default of {name} was {default} and is {now[name][2]}"
    for name, kind, default in new:
        if default == REQUIRED and kind not in STARRED and name not in [each[0] for each in old]:
            yield f"{name} is new and required"


def command_breaks(old, new):
    """Yield a sentence for each way in which a command line that parsed would no longer."""
    for key, was in old.items():
        if not (now := new.get(key)):
            yield f"{key} is gone"
        elif now["values"][0] > was["values"][0] or now["values"][1] < was["values"][1]:
            yield f"{key} takes another number of values"
        elif now["choices"] and not set(was["choices"] or [None]) <= set(now["choices"]):
            yield f"{key} has lost choices"
    for key, now in new.items():
        if now["required"] and not old.get(key, {}).get("required"):
            yield f"{key} is now required"


def predicted(model, file):
    """What a saved model makes of a file, or of an array of beat times in seconds."""
    if file.suffix != ".npy":
        return vagus.predict(model, file)
    return vagus.open_model(model).predict(
        vagus.Recording(events={"beats": vagus.Events(np.load(file))})
    )
