"""The section `export` of params.yaml."""

from typing import Literal

from pydantic import PositiveFloat

from sabrnet_pipeline.settings.section import Section


class ExportSettings(Section):
    learner: Literal["network", "source_network", "xgboost", "lightgbm"]
    max_disagreement: PositiveFloat
