import pytest

from sabrnet_pipeline.settings.params import load_params


@pytest.fixture(scope="session")
def params(pytestconfig):
    return load_params(pytestconfig.rootpath / "params.yaml")


@pytest.fixture(scope="session")
def smoke(params):
    return params.profiles["smoke"]


@pytest.fixture(scope="session")
def run_label(params, smoke):
    """Sample and label in a folder, in this process, four solves a shard. Keywords change the settings."""
    from sabrnet_pipeline import paths
    from sabrnet_pipeline.data import tables
    from sabrnet_pipeline.data.label import label
    from sabrnet_pipeline.data.sample import draw_samples

    def run(folder, solves=12, *, grid=None, cluster=None, forced=False, **changes):
        samples = draw_samples(params.domain, smoke.sample.model_copy(update={"solves": solves}))
        tables.write(folder / paths.SAMPLES, tables.SAMPLES, samples)
        return label(
            smoke.label.model_copy(update={"solves_per_shard": 4, **changes}),
            smoke.grid.model_copy(update=grid),
            params.cluster.model_copy(update={"scheduler": None, "processes": 1, **(cluster or {})}),
            folder,
            forced=forced,
        )

    return run
