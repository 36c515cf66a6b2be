"""The section `evaluate` of params.yaml."""

from typing import Annotated

from pydantic import Field, PositiveInt

from sabrnet_pipeline.settings.section import Section


class EvaluateSettings(Section):
    timed_options: PositiveInt
    pde_smiles: PositiveInt
    heston_cases: Annotated[int, Field(ge=1, le=5)]
