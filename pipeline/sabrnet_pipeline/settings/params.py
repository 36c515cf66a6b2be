"""The layout of params.yaml, and its reader."""

import difflib
import json
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator
from ruamel.yaml import YAML, YAMLError

from sabrnet._errors import InputError
from sabrnet_pipeline import paths
from sabrnet_pipeline.data.settings import (
    AssembleSettings,
    ClusterSettings,
    DomainSettings,
    GridSettings,
    LabelSettings,
    SampleSettings,
)
from sabrnet_pipeline.evaluation.settings import EvaluateSettings
from sabrnet_pipeline.export.settings import ExportSettings
from sabrnet_pipeline.learners.settings import (
    DescentSettings,
    LightGBMSettings,
    NetworkSettings,
    XGBoostSettings,
)
from sabrnet_pipeline.settings.migration import from_version_1
from sabrnet_pipeline.settings.section import Section
from sabrnet_pipeline.validate.settings import ValidationSettings

FORMAT_VERSION = 2


class Profile(Section):
    """One section for each stage, and the grid that `validate` and `label` share."""

    grid: GridSettings
    validation: ValidationSettings
    sample: SampleSettings
    label: LabelSettings
    assemble: AssembleSettings
    network: NetworkSettings
    source_network: DescentSettings
    xgboost: XGBoostSettings
    lightgbm: LightGBMSettings
    evaluate: EvaluateSettings
    export: ExportSettings


class Params(Section):
    format_version: Literal[2]
    profile: str
    domain: DomainSettings
    cluster: ClusterSettings
    profiles: dict[str, Profile]

    @property
    def active(self) -> Profile:
        """The profile that `profile` names."""
        return self.profiles[self.profile]

    @model_validator(mode="after")
    def _profile_exists(self) -> Self:
        if self.profile not in self.profiles:
            raise ValueError(f"profile must be one of {', '.join(self.profiles)}, but is {self.profile!r}")
        return self


def load_params(path: Path = paths.PARAMS) -> Params:
    """Read and check the whole file, so that the first stage to run names a mistake meant for the last."""
    content = _read_yaml(path)
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this sabrnet reads up to {FORMAT_VERSION}: upgrade it"
        )
    if version == 1:
        content = from_version_1(content)
    try:
        # By way of JSON, where strict checking still takes a list for a tuple.
        return Params.model_validate_json(json.dumps(content, default=str))
    except ValidationError as error:
        raise InputError("\n  ".join([f"{path} is not valid:", *_describe(error.errors())])) from None


def _read_yaml(path: Path) -> dict[str, Any]:
    """Parse as DVC does: UTF-8 and YAML 1.2, where 1e-3 is a number and a repeated key an error."""
    try:
        content = YAML(typ="safe", pure=True).load(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(
            f"{path} is missing: run in a project's folder, or make one by `sabrnet init`"
        ) from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path} must be saved as UTF-8, but is not: {error}") from None
    except YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values, but holds {content!r:.60}")
    return content


def _describe(problems: list[Any]) -> list[str]:
    """One line a problem. An unknown key that resembles a missing one makes a single line."""
    missing = [problem["loc"] for problem in problems if problem["type"] == "missing"]
    lines = []
    for problem in problems:
        place = problem["loc"]
        if problem["type"] == "extra_forbidden":
            siblings = [str(other[-1]) for other in missing if other[:-1] == place[:-1]]
            hint = ""
            for meant in difflib.get_close_matches(str(place[-1]).lower(), siblings, n=1):
                missing.remove((*place[:-1], meant))
                hint = f"; did you mean {meant}?"
            lines.append(f"{_dotted(place)} is not a setting{hint}")
        elif problem["type"] == "value_error":
            lines.append(": ".join(filter(None, [_dotted(place), str(problem["ctx"]["error"])])))
        elif problem["type"] != "missing":
            lines.append(f"{_dotted(place)} = {problem['input']!r:.60}: {problem['msg']}")
    return lines + [f"{_dotted(place)} is missing" for place in missing]


def _dotted(place: tuple[str | int, ...]) -> str:
    return ".".join(map(str, place))
