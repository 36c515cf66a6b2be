from pathlib import Path

import pytest

import sabrnet

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture(scope="session")
def quotes():
    return sabrnet.read_quotes(EXAMPLES / "swaption_cube.csv")


@pytest.fixture(scope="session")
def cube(quotes):
    return sabrnet.Surface.from_quotes(quotes, beta=0.5, shift=0.03)


@pytest.fixture(scope="session")
def chain_quotes():
    return sabrnet.read_quotes(EXAMPLES / "option_chain.csv", date="2025-01-17")


@pytest.fixture(scope="session")
def chain(chain_quotes):
    return sabrnet.Surface.from_quotes(chain_quotes, beta=1.0)
