# Each stage lists the code that it imports, so that an edit reruns what it affects and no more.
stages:
  validate:
    desc: Check the solver, on the labels' grid, against exact formulas and Monte Carlo
    cmd: python -P -m sabrnet_pipeline.validate.gate
    params:
      - profiles.${profile}.grid
      - profiles.${profile}.validation
      - profiles.${profile}.sample.alpha_window
    deps:
      - pipeline/sabrnet_pipeline/validate/figures.py
      - pipeline/sabrnet_pipeline/validate/gate.py
      - pipeline/sabrnet_pipeline/validate/measure.py
      - sabrnet/_style.py
      - solvers/sabrnet_solvers/black.py
      - solvers/sabrnet_solvers/cev.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/elementwise.py
      - solvers/sabrnet_solvers/finite_differences/adi.py
      - solvers/sabrnet_solvers/finite_differences/interpolation.py
      - solvers/sabrnet_solvers/finite_differences/plane.py
      - solvers/sabrnet_solvers/finite_differences/richardson.py
      - solvers/sabrnet_solvers/finite_differences/stencils.py
      - solvers/sabrnet_solvers/finite_differences/tridiagonal.py
      - solvers/sabrnet_solvers/gaussian.py
      - solvers/sabrnet_solvers/sabr/audit
      - solvers/sabrnet_solvers/sabr/checks/heat_kernel.py
      - solvers/sabrnet_solvers/sabr/checks/monte_carlo.py
      - solvers/sabrnet_solvers/sabr/checks/normal.py
      - solvers/sabrnet_solvers/sabr/checks/uncorrelated.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/expansions.py
      - solvers/sabrnet_solvers/sabr/pde
      - solvers/sabrnet_solvers/sabr/wing.py
      - solvers/sabrnet_solvers/simd/lanes.py
      - solvers/sabrnet_solvers/simd/transcendental.py
    metrics:
      - models/metrics/solver.json:
          cache: false
    plots:
      - models/plots/solver

  sample:
    desc: Choose the PDE solves by a scrambled Sobol sequence
    cmd: python -P -m sabrnet_pipeline.data.sample
    params:
      - domain
      - profiles.${profile}.sample
    deps:
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/sample.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
    outs:
      - data/samples.parquet

  label:
    desc: Solve the PDE for the labels, reusing the shards in data/shards unless forced
    cmd: python -P -m sabrnet_pipeline.data.label
    params:
      - profiles.${profile}.grid
      - profiles.${profile}.label
    deps:
      - data/samples.parquet
      - models/metrics/solver.json
      - pipeline/sabrnet_pipeline/data/forcing.py
      - pipeline/sabrnet_pipeline/data/label.py
      - pipeline/sabrnet_pipeline/data/shards.py
      - pipeline/sabrnet_pipeline/data/solving.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/data/workers.py
      - sabrnet/_cores.py
      - solvers/sabrnet_solvers/black.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/elementwise.py
      - solvers/sabrnet_solvers/finite_differences/adi.py
      - solvers/sabrnet_solvers/finite_differences/interpolation.py
      - solvers/sabrnet_solvers/finite_differences/plane.py
      - solvers/sabrnet_solvers/finite_differences/richardson.py
      - solvers/sabrnet_solvers/finite_differences/tridiagonal.py
      - solvers/sabrnet_solvers/gaussian.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/pde
      - solvers/sabrnet_solvers/sabr/wing.py
      - solvers/sabrnet_solvers/simd/lanes.py
      - solvers/sabrnet_solvers/simd/transcendental.py
    outs:
      - data/labels.parquet
      - data/failures.csv
    metrics:
      - models/metrics/labels.json:
          cache: false
          # This turns off DVC's run cache, which would answer an interrupted relabel with the old labels.
          persist: true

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

  train_network:
    desc: Train our Keras network, going on from a checkpoint in models/checkpoints
    cmd: python -P -m sabrnet_pipeline.learners.network
    params:
      - domain
      - profiles.${profile}.network
    deps:
      - data/dataset
      - pipeline/sabrnet_pipeline/data/dataset.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/learners/backend.py
      - pipeline/sabrnet_pipeline/learners/butterflies.py
      - pipeline/sabrnet_pipeline/learners/checkpoint.py
      - pipeline/sabrnet_pipeline/learners/descent.py
      - pipeline/sabrnet_pipeline/learners/examples.py
      - pipeline/sabrnet_pipeline/learners/keras_stage.py
      - pipeline/sabrnet_pipeline/learners/network.py
      - pipeline/sabrnet_pipeline/learners/record.py
      - pipeline/sabrnet_pipeline/learners/soap.py
      - sabrnet/_cores.py
      - sabrnet/_learned/dense.py
      - sabrnet/_learned/features.py
      - sabrnet/_learned/subdomain.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/expansions.py
      - solvers/sabrnet_solvers/sabr/wing.py
    outs:
      - models/network

  train_source_network:
    desc: Train the Keras network of Spanderen (2019), as the baseline
    cmd: python -P -m sabrnet_pipeline.learners.source_network
    params:
      - profiles.${profile}.source_network
    deps:
      - data/dataset
      - pipeline/sabrnet_pipeline/data/dataset.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/learners/backend.py
      - pipeline/sabrnet_pipeline/learners/checkpoint.py
      - pipeline/sabrnet_pipeline/learners/descent.py
      - pipeline/sabrnet_pipeline/learners/examples.py
      - pipeline/sabrnet_pipeline/learners/keras_stage.py
      - pipeline/sabrnet_pipeline/learners/record.py
      - pipeline/sabrnet_pipeline/learners/source_network.py
      - sabrnet/_cores.py
      - sabrnet/_learned/dense.py
      - sabrnet/_learned/features.py
      - sabrnet/_learned/subdomain.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/expansions.py
      - solvers/sabrnet_solvers/sabr/wing.py
    outs:
      - models/source_network

  train_xgboost:
    desc: Train boosted trees with XGBoost
    cmd: python -P -m sabrnet_pipeline.learners.xgboost_trees
    params:
      - profiles.${profile}.xgboost
    deps:
      - data/dataset
      - pipeline/sabrnet_pipeline/data/dataset.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/learners/boosting.py
      - pipeline/sabrnet_pipeline/learners/examples.py
      - pipeline/sabrnet_pipeline/learners/record.py
      - pipeline/sabrnet_pipeline/learners/xgboost_trees.py
      - sabrnet/_learned/features.py
      - sabrnet/_learned/subdomain.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/expansions.py
      - solvers/sabrnet_solvers/sabr/wing.py
    outs:
      - models/xgboost

  train_lightgbm:
    desc: Train boosted trees with LightGBM
    cmd: python -P -m sabrnet_pipeline.learners.lightgbm_trees
    params:
      - profiles.${profile}.lightgbm
    deps:
      - data/dataset
      - pipeline/sabrnet_pipeline/data/dataset.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/learners/boosting.py
      - pipeline/sabrnet_pipeline/learners/examples.py
      - pipeline/sabrnet_pipeline/learners/lightgbm_trees.py
      - pipeline/sabrnet_pipeline/learners/record.py
      - sabrnet/_learned/features.py
      - sabrnet/_learned/subdomain.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/expansions.py
      - solvers/sabrnet_solvers/sabr/wing.py
    outs:
      - models/lightgbm

  evaluate:
    desc: Score every model on the test split, and repeat the experiments of Spanderen (2019)
    cmd: python -P -m sabrnet_pipeline.evaluation.stage
    params:
      - domain
      - profiles.${profile}.evaluate
    deps:
      - data/dataset
      - models/network
      - models/source_network
      - models/xgboost
      - models/lightgbm
      - pipeline/sabrnet_pipeline/data/dataset.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/evaluation
      - pipeline/sabrnet_pipeline/learners/examples.py
      - pipeline/sabrnet_pipeline/learners/record.py
      - sabrnet/_calibration/batch.py
      - sabrnet/_calibration/calibrate.py
      - sabrnet/_calibration/causes.py
      - sabrnet/_calibration/faults.py
      - sabrnet/_calibration/fit.py
      - sabrnet/_calibration/guess.py
      - sabrnet/_calibration/inputs.py
      - sabrnet/_calibration/outcome.py
      - sabrnet/_calibration/outliers.py
      - sabrnet/_calibration/problem.py
      - sabrnet/_calibration/records.py
      - sabrnet/_calibration/remarks.py
      - sabrnet/_calibration/residuals.py
      - sabrnet/_calibration/screening.py
      - sabrnet/_calibration/search.py
      - sabrnet/_calibration/uncertainty.py
      - sabrnet/_calibration/verdict.py
      - sabrnet/_chunks.py
      - sabrnet/_cores.py
      - sabrnet/_distribution.py
      - sabrnet/_doubt.py
      - sabrnet/_draws.py
      - sabrnet/_engines
      - sabrnet/_fields.py
      - sabrnet/_implied_vol.py
      - sabrnet/_learned
      - sabrnet/_options.py
      - sabrnet/_risk.py
      - sabrnet/_scaled.py
      - sabrnet/_smile.py
      - sabrnet/_style.py
      - sabrnet/_threads.py
      - sabrnet/_waiting.py
      - sabrnet/heston.py
      - solvers/sabrnet_solvers/addresses.py
      - solvers/sabrnet_solvers/bachelier.py
      - solvers/sabrnet_solvers/black.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/conversion.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/elementwise.py
      - solvers/sabrnet_solvers/finite_differences/adi.py
      - solvers/sabrnet_solvers/finite_differences/interpolation.py
      - solvers/sabrnet_solvers/finite_differences/linear_solvers.py
      - solvers/sabrnet_solvers/finite_differences/mesh.py
      - solvers/sabrnet_solvers/finite_differences/operators.py
      - solvers/sabrnet_solvers/finite_differences/plane.py
      - solvers/sabrnet_solvers/finite_differences/richardson.py
      - solvers/sabrnet_solvers/finite_differences/stencils.py
      - solvers/sabrnet_solvers/finite_differences/theta_scheme.py
      - solvers/sabrnet_solvers/finite_differences/tridiagonal.py
      - solvers/sabrnet_solvers/gaussian.py
      - solvers/sabrnet_solvers/heston/fourier.py
      - solvers/sabrnet_solvers/heston/growth.py
      - solvers/sabrnet_solvers/heston/moments.py
      - solvers/sabrnet_solvers/heston/payoffs.py
      - solvers/sabrnet_solvers/heston/sampling.py
      - solvers/sabrnet_solvers/heston/variance.py
      - solvers/sabrnet_solvers/least_squares.py
      - solvers/sabrnet_solvers/routines.py
      - solvers/sabrnet_solvers/sabr/absorption.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/evaluator.py
      - solvers/sabrnet_solvers/sabr/expansions.py
      - solvers/sabrnet_solvers/sabr/hagan_normal.py
      - solvers/sabrnet_solvers/sabr/money.py
      - solvers/sabrnet_solvers/sabr/normal.py
      - solvers/sabrnet_solvers/sabr/pde
      - solvers/sabrnet_solvers/sabr/wing.py
      - solvers/sabrnet_solvers/simd/dual.py
      - solvers/sabrnet_solvers/simd/lanes.py
      - solvers/sabrnet_solvers/simd/tracing.py
      - solvers/sabrnet_solvers/simd/transcendental.py
      - solvers/sabrnet_solvers/special.py
    outs:
      - models/evaluation
    metrics:
      - models/metrics/comparison/hagan.json:
          cache: false
      - models/metrics/comparison/floch-kennedy.json:
          cache: false
      - models/metrics/comparison/network.json:
          cache: false
      - models/metrics/comparison/source_network.json:
          cache: false
      - models/metrics/comparison/xgboost.json:
          cache: false
      - models/metrics/comparison/lightgbm.json:
          cache: false
      - models/metrics/comparison/pde.json:
          cache: false
    plots:
      - models/plots/comparison
      - models/plots/learning:
          x: done
          y: log10_validation_error
          x_label: steps or trees
          template: simple

  export:
    desc: Write the chosen learner for sabrnet.load and as ONNX, if it beats the expansion
    cmd: python -P -m sabrnet_pipeline.export.stage
    params:
      - profile
      - domain
      - profiles.${profile}.export
    deps:
      - data/dataset
      - models/evaluation
      - models/network
      - models/source_network
      - models/xgboost
      - models/lightgbm
      - pipeline/sabrnet_pipeline/data/dataset.py
      - pipeline/sabrnet_pipeline/data/regions.py
      - pipeline/sabrnet_pipeline/data/tables.py
      - pipeline/sabrnet_pipeline/export
      - pipeline/sabrnet_pipeline/learners/examples.py
      - pipeline/sabrnet_pipeline/learners/record.py
      - sabrnet/_engines/base.py
      - sabrnet/_engines/differenced.py
      - sabrnet/_engines/formulas.py
      - sabrnet/_engines/learned.py
      - sabrnet/_engines/learners.py
      - sabrnet/_engines/network_kernels.py
      - sabrnet/_engines/store.py
      - sabrnet/_learned
      - solvers/sabrnet_solvers/addresses.py
      - solvers/sabrnet_solvers/compilation.py
      - solvers/sabrnet_solvers/elementary.py
      - solvers/sabrnet_solvers/routines.py
      - solvers/sabrnet_solvers/sabr/coordinates.py
      - solvers/sabrnet_solvers/sabr/evaluator.py
      - solvers/sabrnet_solvers/sabr/expansions.py
      - solvers/sabrnet_solvers/sabr/hagan_normal.py
      - solvers/sabrnet_solvers/sabr/wing.py
      - solvers/sabrnet_solvers/simd/dual.py
      - solvers/sabrnet_solvers/simd/lanes.py
      - solvers/sabrnet_solvers/simd/tracing.py
      - solvers/sabrnet_solvers/simd/transcendental.py
    outs:
      - models/export
