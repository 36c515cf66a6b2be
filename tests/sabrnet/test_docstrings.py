"""What `help()` shows of each public object: its examples run, and it says all that a caller needs."""

import ast
import builtins
import doctest
import functools
import importlib
import inspect
import pkgutil
import re
import shutil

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
            if inspect.isclass(value) and value is not sabrnet.Engine:  # whose methods are not public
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


DESCRIBED = [name for name, value in OBJECTS.items() if not inspect.ismodule(value)]
PUBLIC_NAMES = {name for module in MODULES for name in module.__all__}


def signature_of(value):
    """Empty for a class that callers are given but never make."""
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    return inspect.Signature() if is_error or value is sabrnet.Fit else inspect.signature(value)


@pytest.mark.parametrize("name", DESCRIBED)
def test_there_is_an_example(name):
    """A property may instead be shown in its class's."""
    owner, _, own = name.rpartition(".")
    is_property = isinstance(
        inspect.getattr_static(OBJECTS[owner], own), property | functools.cached_property
    )
    shown_by_owner = is_property and re.search(rf">>> .*\.{own}\b", OBJECTS[owner].__doc__)
    assert ">>>" in inspect.getdoc(OBJECTS[name]) or shown_by_owner


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_docstring_names_each_argument_and_the_result(name):
    text, signature = inspect.getdoc(OBJECTS[name]), signature_of(OBJECTS[name])
    arguments = [argument for argument in signature.parameters if argument not in ("self", "cls")]
    assert [each for each in arguments if not re.search(rf"^    \**{each}: ", text, re.MULTILINE)] == []
    if arguments and inspect.isfunction(OBJECTS[name]) and signature.return_annotation not in (None, "None"):
        assert "Returns:" in text


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_signature_reads_cleanly(name):
    """It shows no private path, and only a `**options` may be of any type."""
    signature = signature_of(OBJECTS[name])
    assert not re.search(r"ForwardRef|\._", str(signature))
    named = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
    assert not {"Any", "typing.Any"} & {
        str(signature.return_annotation),
        *(str(each.annotation) for each in named),
    }


@pytest.mark.parametrize("name", DESCRIBED)
def test_each_type_in_a_signature_can_be_imported(name):
    """Every name in it is Python's, another library's, or in the `__all__` of a public module."""
    value = OBJECTS[name]
    signature, module = signature_of(value), inspect.getmodule(value)
    hints = [signature.return_annotation, *(each.annotation for each in signature.parameters.values())]
    trees = [ast.parse(hint) for hint in hints if isinstance(hint, str)]
    used = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert used - PUBLIC_NAMES - set(dir(builtins)) - foreign_names(module) == set()


@functools.cache
def foreign_names(module):
    """What a module imports from other libraries, if only for the type checker."""
    return {
        alias.asname or alias.name
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
        if not getattr(node, "module", "").startswith("sabrnet")
    }
