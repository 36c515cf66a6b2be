"""The sections of params.yaml that make the dataset. The file's comments say what each key means."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from sabrnet_pipeline.settings.section import Section, Share

if TYPE_CHECKING:
    from sabrnet_solvers.sabr.pde import Grid

Correlation = Annotated[float, Field(ge=-1, le=1)]
Steps = Annotated[int, Field(ge=16)]


class DomainSettings(Section):
    scaled_alpha: tuple[NonNegativeFloat, PositiveFloat]
    scaled_nu: tuple[NonNegativeFloat, PositiveFloat]
    beta: tuple[Share, Share]
    rho: tuple[Correlation, Correlation]

    @model_validator(mode="after")
    def _ranges_are_ordered(self) -> Self:
        for name, (low, high) in self:
            if low > high:
                raise ValueError(f"{name} must be [low, high], but is [{low:g}, {high:g}]")
            if low == high and name not in ("beta", "rho"):
                raise ValueError(f"{name} changes with the expiry, so it cannot be fixed at {low:g}")
        return self


class ClusterSettings(Section):
    scheduler: Annotated[str, Field(min_length=1)] | None
    processes: PositiveInt | None
    patience_seconds: PositiveFloat


class GridSettings(Section):
    strike_steps: Steps
    vol_steps: Steps
    time_steps: Annotated[int, Field(gt=0, multiple_of=4)]
    width: PositiveFloat
    scheme: Literal["hundsdorfer-verwer", "craig-sneyd"]
    richardson: bool

    def build(self) -> "Grid":
        # Imported here, so that stages which solve nothing do not depend on the solver.
        from sabrnet_solvers.sabr.pde import Grid

        return Grid(**self.model_dump())


class SampleSettings(Section):
    solves: PositiveInt
    seed: NonNegativeInt
    base_share: Share
    wide_share: Share
    edge_share: Annotated[float, Field(ge=0, le=0.25)]
    strong_rho_share: Annotated[float, Field(ge=0, lt=1)]
    small_alpha_share: Share
    smallest_alpha: PositiveFloat
    alpha_window: Annotated[float, Field(gt=1)]
    overshoot: Share

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if (total := self.base_share + self.wide_share) > 1:
            raise ValueError(f"base_share and wide_share must add up to at most 1, but make {total:g}")
        return self


class LabelSettings(Section):
    smiles: PositiveInt
    strikes: PositiveInt
    solves_per_shard: PositiveInt
    max_failed_share: Share


class AssembleSettings(Section):
    seed: NonNegativeInt
    validation_share: Annotated[float, Field(gt=0, lt=0.5)]
    test_share: Annotated[float, Field(gt=0, lt=0.5)]
    max_relative_error: PositiveFloat
    max_rejected_share: Share
