import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def market():
    """The folder of real quotes. They are other people's work, so they live outside the project."""
    folder = os.environ.get("SABRNET_MARKET")
    if not folder:
        pytest.skip("set SABRNET_MARKET to a folder of real quotes")
    return Path(folder)
