"""Where the stages read and write, relative to the project's folder. dvc.yaml names the same paths."""

from pathlib import Path

PARAMS = Path("params.yaml")

DATA = Path("data")
SAMPLES = DATA / "samples.parquet"
SHARDS = DATA / "shards"
LABELS = DATA / "labels.parquet"
FAILURES = DATA / "failures.csv"
DATASET = DATA / "dataset"
INSTALLED_CODE = DATA / "code"

MODELS = Path("models")
METRICS = MODELS / "metrics"
PLOTS = MODELS / "plots"
SOLVER_METRICS = METRICS / "solver.json"
SOLVER_PLOTS = PLOTS / "solver"
LABEL_METRICS = METRICS / "labels.json"
DATASET_METRICS = METRICS / "dataset.json"
MODEL_METRICS = METRICS / "comparison"
MODEL_PLOTS = PLOTS / "comparison"
LEARNING_CURVES = PLOTS / "learning"
RESULTS = MODELS / "evaluation" / "results.json"
TABLES = MODELS / "evaluation" / "tables.md"
EXPORT = MODELS / "export"
