"""Exported models: a folder with a JSON card and the files that it lists. See docs/export.md."""

from __future__ import annotations

import functools
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sabrnet._engines.base import Domain, Engine
from sabrnet._engines.learners import MODEL_FILES, build_engine
from sabrnet._errors import InputError, ModelError
from sabrnet._files import write_text
from sabrnet._learned.versions import CURRENT, FEATURE_SETS, FeatureSet

FORMAT_VERSION = 2
CARD_FILE = "card.json"
RELEASED = Path(__file__).parents[1] / "pretrained"
_ABSENT = "does not exist: check the path, or run `dvc repro` to make models/export"
_RESTORE = "export or copy the model again"


def load(path: str | os.PathLike[str] | None = None) -> Engine:
    """Open an exported model, for use as `engine=`. No code is run from its folder.

    Args:
        path: the folder that the pipeline's stage `export` wrote. By default, the released model.

    Returns:
        An engine, whose `card` holds the model's domain, settings and measured errors.

    Raises:
        ModelError: the model is missing, damaged, or of a newer format.
        InputError: `path` is no path.

    Example:
        >>> model = load()
        >>> smile = sabrnet.Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=-0.4, engine=model)
        >>> round(smile.vol(100), 3)
        0.201
    """
    if path is None:
        return released()
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name an exported model's folder, but path = {path!r:.80}")
    return _open(Path(path).expanduser(), os.fspath(path))


@functools.cache
def released() -> Engine:
    return _open(RELEASED, "network")


def read_card(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """A model's card, once its version and its own checksum are checked."""
    path = Path(folder) / CARD_FILE
    if not path.parent.is_dir():
        problem = "is a file: pass the folder that holds it" if path.parent.exists() else _ABSENT
        raise ModelError(f"the model's folder {path.parent} {problem}")
    try:
        card = json.loads(_read(path, "pass the folder that the stage `export` wrote, such as models/export"))
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ModelError(f"{path} is truncated or not JSON ({error}): {_RESTORE}") from None
    version = card.get("format_version") if isinstance(card, dict) else None
    if not isinstance(version, int) or version < 1:
        raise ModelError(f"{path} is not a sabrnet model's card: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise ModelError(
            f"{path} has format version {version}, but this sabrnet reads up to {FORMAT_VERSION}: upgrade it"
        )
    if card.get("checksum") != _card_checksum(card):
        raise ModelError(f"{path} was altered, as it does not match its checksum: {_RESTORE}")
    return card


def write_card(
    folder: Path, learner: str, domain: Domain, files: list[str], facts: Mapping[str, Any]
) -> None:
    """Make a folder that holds these files a model. `facts` are for people: loading ignores them."""
    card = {
        "format_version": FORMAT_VERSION,
        "features_version": CURRENT.version,
        "learner": learner,
        "domain": domain._asdict(),
        "features": CURRENT.names,
        "files": {name: _describe((folder / name).read_bytes()) for name in files},
        **facts,
    }
    card["checksum"] = _card_checksum(card)
    write_text(folder / CARD_FILE, json.dumps(card, indent=2, allow_nan=False) + "\n")


def _open(folder: Path, name: str) -> Engine:
    card = read_card(folder)
    try:
        features = _feature_set(folder, card)
        if card["learner"] not in MODEL_FILES:
            raise ModelError(f"{folder} holds the unknown learner {card['learner']!r}: upgrade sabrnet")
        contents = {file: _read_checked(folder / file, listed) for file, listed in card["files"].items()}
        domain = Domain(**{key: (float(low), float(high)) for key, (low, high) in card["domain"].items()})
        engine = build_engine(card["learner"], contents[MODEL_FILES[card["learner"]]], domain, name, features)
    except ModelError:
        raise
    except Exception as error:  # each library has errors of its own
        raise ModelError(f"{folder} matches its checksums but is no usable model: {error!r:.300}") from error
    engine.card = card
    return engine


def _feature_set(folder: Path, card: Mapping[str, Any]) -> FeatureSet:
    version = card["features_version"]
    if version not in FEATURE_SETS or tuple(card["features"]) != FEATURE_SETS[version].names:
        remedy = "upgrade sabrnet" if version > CURRENT.version else "train it again"
        raise ModelError(
            f"{folder} was trained on other features (version {version}) than this sabrnet knows "
            f"(up to version {CURRENT.version}): {remedy}"
        )
    return FEATURE_SETS[version]


def _read(path: Path, remedy: str = _RESTORE) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise ModelError(f"{path} is missing: {remedy}") from None
    except OSError as error:
        raise ModelError(f"{path} cannot be read: {error.strerror}") from None


def _read_checked(path: Path, listed: Mapping[str, Any]) -> bytes:
    content = _read(path)
    if len(content) < listed["bytes"]:
        raise ModelError(
            f"{path} is truncated, with {len(content):,} of {listed['bytes']:,} bytes: {_RESTORE}"
        )
    if _describe(content) != listed:
        raise ModelError(f"{path} was altered, as it does not match its checksum: {_RESTORE}")
    return content


def _describe(content: bytes) -> dict[str, Any]:
    return {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def _card_checksum(card: Mapping[str, Any]) -> str:
    """Of the content and not the text, so that a change of line endings or indentation does no harm."""
    content = {key: value for key, value in card.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
