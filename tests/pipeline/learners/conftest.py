import numpy as np
import pytest

from sabrnet._learned.features import feature_matrix
from sabrnet_pipeline.data import dataset, tables
from sabrnet_pipeline.settings.params import load_params


@pytest.fixture(scope="session")
def smoke(pytestconfig):
    return load_params(pytestconfig.rootpath / "params.yaml").profiles["smoke"]


@pytest.fixture(scope="session")
def made_up_vol():
    """A total vol whose scaled residual is a simple function, which every learner can find."""

    def total_vol(scaled_alpha, scaled_nu, beta, rho, log_strike):
        _, base, scale = feature_matrix(scaled_alpha, scaled_nu, beta, rho, log_strike)
        return base * np.exp(scale * 0.3 * (1 + np.sin(2 * rho) * scaled_nu))

    return total_vol


@pytest.fixture(scope="session")
def made_up_dataset(tmp_path_factory, made_up_vol):
    """Beta is fixed, as in a narrowed domain: one feature is constant and two are collinear."""
    folder = tmp_path_factory.mktemp("dataset")
    generator = np.random.default_rng(0)
    for split, size in zip(dataset.SPLITS, (2000, 400, 400), strict=True):
        options = generator.uniform([0.2, 0.2, 0.5, -0.9, -0.3], [1.7, 1.5, 0.5, 0.9, 0.3], (size, 5)).T
        columns = {name: np.zeros(size) for name in dataset.SCHEMA.names}
        columns |= dict(zip(dataset.SCHEMA.names[1:6], options, strict=True))
        in_base = options[:2].max(axis=0) <= 1
        columns |= {
            "solve": np.arange(size),
            "total_vol": made_up_vol(*options),
            "expiry": np.where(in_base, 0.25, np.nan),
            "in_base": in_base,
            "in_wide": options[0] <= 1.5,
        }
        tables.write(dataset.split_path(split, folder), dataset.SCHEMA, columns)
    return folder
