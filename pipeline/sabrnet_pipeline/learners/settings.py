"""The learners' sections of params.yaml."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from sabrnet_pipeline.settings.section import Section

Fraction = Annotated[float, Field(gt=0, lt=1)]
PositiveShare = Annotated[float, Field(gt=0, le=1)]
Steps = Annotated[int, Field(gt=0, lt=2**31)]
Widths = Annotated[tuple[PositiveInt, ...], Field(min_length=1)]


class LearnerSettings(Section):
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    max_rows: PositiveInt | None
    base_weight: NonNegativeFloat
    nu_weight: NonNegativeFloat
    vol_weight: NonNegativeFloat
    margin_weight: PositiveShare
    wing_weight: PositiveShare
    strong_rho_weight: PositiveShare
    doubtful_error: PositiveFloat
    learning_rate: PositiveFloat
    patience: PositiveInt


class DescentSettings(LearnerSettings):
    batch_size: PositiveInt
    steps: Steps
    validations: PositiveInt

    @model_validator(mode="after")
    def _steps_between_validations(self) -> Self:
        if self.validations > self.steps:
            raise ValueError(f"validations must be at most steps = {self.steps}, but is {self.validations}")
        return self


class Band(Section):
    """From this scaled_nu or scaled_alpha upwards, other networks take over."""

    above: PositiveFloat
    widths: Widths
    steps: Steps


class NetworkSettings(DescentSettings):
    widths: Widths
    nu_bands: tuple[Band, ...]
    alpha_bands: tuple[Band, ...]
    rho_borders: tuple[Annotated[float, Field(gt=-1, lt=1)], ...]
    smoothing: PositiveFloat
    butterfly_weight: NonNegativeFloat
    warmup_share: Fraction
    decay_power: PositiveFloat
    momentum: Fraction
    memory: Fraction
    refresh_steps: PositiveInt

    @model_validator(mode="after")
    def _borders_rise(self) -> Self:
        borders = {
            "nu_bands": [band.above for band in self.nu_bands],
            "alpha_bands": [band.above for band in self.alpha_bands],
            "rho_borders": list(self.rho_borders),
        }
        for name, values in borders.items():
            if values != sorted(set(values)):
                raise ValueError(f"{name} must be in rising order, but has {values}")
        return self


class TreeSettings(LearnerSettings):
    trees: PositiveInt
    loss: Literal["squared", "absolute"]
    bins: Annotated[int, Field(ge=2)]
    feature_share: PositiveShare


class XGBoostSettings(TreeSettings):
    depth: PositiveInt
    row_share: PositiveShare


class LightGBMSettings(TreeSettings):
    leaves: Annotated[int, Field(ge=2, le=131072)]
    linear_leaves: bool
