"""The `validation` section of params.yaml. The file's comments say what each key means."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from sabrnet_pipeline.settings.section import Section


class ValidationSettings(Section):
    models_per_check: PositiveInt
    paths: Annotated[int, Field(ge=10_000)]
    seed: NonNegativeInt
    max_mean_relative_bp: PositiveFloat
    max_worst_relative_bp: PositiveFloat
    max_tail_mean_relative_bp: PositiveFloat
    max_standard_errors: PositiveFloat
    max_negative_mass: NonNegativeFloat
    min_order: NonNegativeFloat
