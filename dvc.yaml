# Each stage lists the code that it imports, so that an edit reruns what it affects and no more.
stages:
  sample:
    desc: Choose the PDE solves by a scrambled Sobol sequence
    cmd: python -P -m sabrnet_pipeline.data.sample
    params:
      - domain
      - profiles.${profile}.sample
    deps:
      - pipeline/sabrnet_pipeline/data/sample.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
    outs:
      - data/samples.parquet

  label:
    desc: Solve the PDE and harvest labels, going on from the shards in data/shards
    cmd: python -P -m sabrnet_pipeline.data.label
    params:
      - profiles.${profile}.grid
      - profiles.${profile}.label
    deps:
      - data/samples.parquet
      - pipeline/sabrnet_pipeline/data/label.py
      - pipeline/sabrnet_pipeline/data/shards.py
      - pipeline/sabrnet_pipeline/data/solving.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/data/workers.py
      - solvers/sabrnet_solvers/black.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/elementwise.py
      - solvers/sabrnet_solvers/finite_differences/adi.py
      - solvers/sabrnet_solvers/finite_differences/plane.py
      - solvers/sabrnet_solvers/finite_differences/richardson.py
      - solvers/sabrnet_solvers/finite_differences/tridiagonal.py
      - solvers/sabrnet_solvers/gaussian.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/pde
      - solvers/sabrnet_solvers/sabr/wing.py
    outs:
      - data/labels.parquet
      - data/failures.csv
    metrics:
      - models/metrics/labels.json:
          cache: false

  assemble:
    desc: Add the expansions, reject doubtful labels, and split by solve
    cmd: python -P -m sabrnet_pipeline.data.assemble
    params:
      - domain
      - profiles.${profile}.assemble
    deps:
      - data/labels.parquet
      - pipeline/sabrnet_pipeline/data/assemble.py
      - pipeline/sabrnet_pipeline/data/dataset.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/expansions.py
    outs:
      - data/dataset
    metrics:
      - models/metrics/dataset.json:
          cache: false
