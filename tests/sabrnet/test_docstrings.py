"""What `help()` shows of each public object: its examples run, and it says all that a caller needs."""

import doctest
import functools
import importlib
import inspect
import pkgutil
import re
import shutil
import typing

import pytest

import sabrnet

MODULES = [sabrnet] + [
    importlib.import_module(f"sabrnet.{found.name}")
    for found in pkgutil.iter_modules(sabrnet.__path__)
    if not found.name.startswith("_")
]


def members(owner):
    """The public methods and properties that this project wrote for a class, as plain functions."""
    for name in dir(owner):
        member = inspect.getattr_static(owner, name)
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, functools.cached_property):
            member = member.func
        member = getattr(member, "__func__", member)
        if not name.startswith("_") and inspect.isfunction(member):
            yield name, member


def public_objects():
    """Each module, each function and class in its `__all__`, and their members, by full name."""
    for module in MODULES:
        yield module.__name__, module
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isroutine(value) or inspect.isclass(value):
                yield f"{module.__name__}.{name}", value
            if inspect.isclass(value):
                yield from ((f"{module.__name__}.{name}.{own}", member) for own, member in members(value))


OBJECTS = dict(public_objects())


def test_the_search_finds_every_kind_of_object():
    assert OBJECTS.keys() >= {
        "sabrnet.cev",
        "sabrnet.calibrate",
        "sabrnet.Surface.load",
        "sabrnet.Surface.expiries",
        "sabrnet.heston.Heston.price",
    }


@pytest.mark.parametrize("name", [name for name, value in OBJECTS.items() if ">>>" in (value.__doc__ or "")])
def test_examples_run(name, tmp_path, monkeypatch, pytestconfig):
    """Each starts in a folder that holds `examples/`, with `sabrnet` and its own module's names."""
    shutil.copytree(pytestconfig.rootpath / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = vars(inspect.getmodule(OBJECTS[name])) | {"sabrnet": sabrnet}
    examples = doctest.DocTestParser().get_doctest(OBJECTS[name].__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert not runner.run(examples, out=report.append).failed, "".join(report)


COMPLETE = ("cev", "clv", "fokker_planck", "heston", "local_volatility", "stencils")
DESCRIBED = [name for name in OBJECTS if name.count(".") > 1 and name.split(".")[1] in COMPLETE]


def types_in(hint):
    yield typing.get_origin(hint) or hint
    for part in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from types_in(part)


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_docstring_has_an_example_and_names_each_argument_and_the_result(name):
    text, signature = inspect.getdoc(OBJECTS[name]), inspect.signature(OBJECTS[name])
    arguments = [argument for argument in signature.parameters if argument not in ("self", "cls")]
    assert ">>>" in text
    assert [each for each in arguments if not re.search(rf"^    \**{each}: ", text, re.MULTILINE)] == []
    if arguments and inspect.isfunction(OBJECTS[name]) and signature.return_annotation not in (None, "None"):
        assert "Returns:" in text


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_signature_reads_cleanly_and_holds_only_public_types(name):
    value = OBJECTS[name]
    assert not re.search(r"\bAny\b|ForwardRef|\._", str(inspect.signature(value)))
    hints = typing.get_type_hints(value.__init__ if inspect.isclass(value) else value)
    ours = {kind for kind in types_in(list(hints.values())) if repr(kind).startswith("<class 'sabrnet")}
    assert ours <= set(OBJECTS.values())
