import pkgutil
import subprocess
import sys

import pytest

import sabrnet

PUBLIC = [module.name for module in pkgutil.iter_modules(sabrnet.__path__) if not module.name.startswith("_")]
SCRIPT = """
import sys, sabrnet
assert not [name for name in sys.argv[1:] if f"sabrnet.{name}" in sys.modules]
assert set(sys.argv[1:]) <= set(dir(sabrnet))
assert all(getattr(sabrnet, name).__all__ for name in sys.argv[1:])
"""


def test_every_public_submodule_loads_on_first_use_and_no_sooner():
    assert "local_volatility" in PUBLIC
    run = subprocess.run([sys.executable, "-c", SCRIPT, *PUBLIC], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


def test_another_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'hestn'"):
        _ = sabrnet.hestn
