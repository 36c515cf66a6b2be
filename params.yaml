# Every setting of the pipeline. docs/pipeline.md explains how to change them.
format_version: 2

profile: quick  # smoke tests the plumbing, quick takes minutes, release trains the model that ships

# The parameters that the model serves, each as [low, high]. Fix beta or rho by making both equal.
domain:
  scaled_alpha: [0.0, 6.0]  # alpha * forward^(beta - 1) * sqrt(expiry)
  scaled_nu: [0.0, 6.0]  # nu * sqrt(expiry)
  beta: [0.0, 1.0]
  rho: [-1.0, 1.0]

# Where labelling runs. It gives the same labels anywhere, so a change here reruns nothing.
cluster:
  scheduler: null  # a dask scheduler's address, or null for this machine
  processes: null  # on this machine; null for one a core
  patience_seconds: 10  # how long to wait for the scheduler, or for a worker

profiles:
  quick:
    grid:  # of the labels' PDE
      strike_steps: 112
      vol_steps: 104
      time_steps: 96
      width: 6.0
      scheme: hundsdorfer-verwer  # or craig-sneyd
      richardson: true
    validation:  # of the solver on that grid; a missed limit stops the pipeline before labelling
      models_per_check: 16
      paths: 50000  # of each Monte Carlo run
      seed: 1
      max_mean_relative_bp: 0.2  # error over vol against each exact formula, times 10,000
      max_worst_relative_bp: 2.0
      max_tail_mean_relative_bp: 3.0  # the same, out to the last trusted strikes
      max_standard_errors: 4.5  # from Monte Carlo
      max_negative_mass: 1.0e-7  # of a smile's implied distribution
      min_order: 1.7  # of convergence, in each direction and for both schemes
    sample:
      solves: 1024  # raising it keeps the labels that exist
      seed: 1
      base_share: 0.35  # of solves with scaled_alpha and scaled_nu up to 1
      wide_share: 0.4  # with them up to 1.5 and 2.5; the rest cover the whole domain
      edge_share: 0.08  # on each end of beta; half as many on each end of rho and at nu = 0
      strong_rho_share: 0.12  # extra solves with abs(rho) above 0.9
      small_alpha_share: 0.2  # spread evenly in log(scaled_alpha)
      smallest_alpha: 0.0001
      alpha_window: 4.0  # a solve's highest scaled_alpha over its lowest
      overshoot: 0.03  # how far labels reach past the domain's scaled_alpha and scaled_nu
    label:
      smiles: 50  # from each solve
      strikes: 8  # on each smile
      solves_per_shard: 16
      max_failed_share: 0.01
    assemble:
      seed: 2
      validation_share: 0.08  # of solves
      test_share: 0.1
      max_relative_error: 0.003  # a label whose estimated error over its vol is larger is rejected
      max_rejected_share: 0.25
    network:
      seed: 3
      max_rows: null  # train on a random sample of this size; null for all
      base_weight: 2.0  # a row of the base domain weighs 1 + base_weight * its annual vol
      nu_weight: 0.5  # times scaled_nu squared
      vol_weight: 1.0  # times the total vol squared
      margin_weight: 0.1  # of a row whose scaled_alpha or scaled_nu lies beyond the wide domain
      wing_weight: 0.2  # of a row whose strike does
      strong_rho_weight: 0.4  # of rows with abs(rho) above 0.9, which would take most of the capacity
      doubtful_error: 2.0e-4  # a label with this estimated relative error weighs half
      widths: [48, 48, 48, 48, 48]  # of the hidden layers
      nu_bands: []  # above each, other networks take over: see the profile release
      alpha_bands: []  # likewise, for all scaled_nu
      rho_borders: []  # each band has a network on each side of these
      smoothing: 2.0e-5  # relative errors below this count as squares
      butterfly_weight: 0.3  # of the penalty on a negative density near absorption
      batch_size: 512
      steps: 70000
      learning_rate: 0.002
      warmup_share: 0.02  # of the steps
      decay_power: 1.0
      momentum: 0.95
      memory: 0.99  # what each step retains of the gradients' second moments
      refresh_steps: 40  # between updates of SOAP's eigenbases
      validations: 20  # each also writes a checkpoint
      patience: 10  # validations without a gain that end the training
    source_network:
      seed: 3
      max_rows: null
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      batch_size: 128
      steps: 25000
      learning_rate: 0.001
      validations: 10
      patience: 5
    xgboost:
      seed: 3
      max_rows: 200000
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      loss: squared  # or absolute
      trees: 400
      depth: 9
      bins: 256
      learning_rate: 0.05
      row_share: 0.7  # for each tree
      feature_share: 0.6  # for each split
      patience: 20  # trees
    lightgbm:
      seed: 3
      max_rows: 200000
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      loss: squared
      trees: 300
      leaves: 255
      linear_leaves: true
      bins: 255
      learning_rate: 0.05
      feature_share: 0.6
      patience: 20
    evaluate:
      timed_options: 20000  # in the batch that each model is timed on
      pde_smiles: 20  # of the test split in each domain, for the PDE's row
      heston_cases: 5  # how many of the five Heston smiles to calibrate to
    export:
      learner: network  # or source_network, xgboost, lightgbm
      max_disagreement: 1.0e-4  # with the trained model, relative to the vol; Keras works in float32

  release:
    grid:
      strike_steps: 176
      vol_steps: 96
      time_steps: 176
      width: 6.0
      scheme: hundsdorfer-verwer
      richardson: true
    validation:
      models_per_check: 16
      paths: 200000
      seed: 1
      max_mean_relative_bp: 0.1
      max_worst_relative_bp: 1.0
      max_tail_mean_relative_bp: 1.0
      max_standard_errors: 4.5
      max_negative_mass: 1.0e-7
      min_order: 1.7
    sample:
      solves: 8192
      seed: 1
      base_share: 0.15
      wide_share: 0.57
      edge_share: 0.08
      strong_rho_share: 0.12
      small_alpha_share: 0.3
      smallest_alpha: 0.0001
      alpha_window: 4.0
      overshoot: 0.03
    label:
      smiles: 64
      strikes: 11
      solves_per_shard: 16
      max_failed_share: 0.01
    assemble:
      seed: 2
      validation_share: 0.04
      test_share: 0.06
      max_relative_error: 0.003
      max_rejected_share: 0.25
    network:
      seed: 3
      max_rows: null
      base_weight: 4.0
      nu_weight: 0.0
      vol_weight: 0.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      widths: [32, 32, 32, 32, 32]
      nu_bands:
        - {above: 0.6, widths: [32, 32, 32, 32, 32], steps: 360000}
        - {above: 1.125, widths: [48, 48, 48, 48, 48], steps: 340000}
        - {above: 1.8, widths: [64, 64, 64, 64, 64], steps: 340000}
        - {above: 2.7, widths: [48, 48, 48, 48, 48], steps: 100000}
      alpha_bands:
        - {above: 1.65, widths: [48, 48, 48, 48, 48], steps: 80000}
      rho_borders: [0.0]
      smoothing: 5.0e-6
      butterfly_weight: 0.3
      batch_size: 1024
      steps: 260000
      learning_rate: 0.002
      warmup_share: 0.005
      decay_power: 1.5
      momentum: 0.95
      memory: 0.99
      refresh_steps: 40
      validations: 50
      patience: 25
    source_network:
      seed: 3
      max_rows: null
      base_weight: 6.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.03
      wing_weight: 0.2
      strong_rho_weight: 0.2
      doubtful_error: 2.0e-4
      batch_size: 128
      steps: 120000
      learning_rate: 0.001
      validations: 50
      patience: 15
    xgboost:
      seed: 3
      max_rows: 500000
      base_weight: 6.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.03
      wing_weight: 0.2
      strong_rho_weight: 0.2
      doubtful_error: 2.0e-4
      loss: squared
      trees: 700
      depth: 10
      bins: 256
      learning_rate: 0.05
      row_share: 0.7
      feature_share: 0.6
      patience: 20
    lightgbm:
      seed: 3
      max_rows: 500000
      base_weight: 6.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.03
      wing_weight: 0.2
      strong_rho_weight: 0.2
      doubtful_error: 2.0e-4
      loss: squared
      trees: 600
      leaves: 255
      linear_leaves: true
      bins: 255
      learning_rate: 0.05
      feature_share: 0.6
      patience: 20
    evaluate:
      timed_options: 20000
      pde_smiles: 100
      heston_cases: 5
    export:
      learner: network
      max_disagreement: 1.0e-4

  smoke:
    grid:
      strike_steps: 64
      vol_steps: 56
      time_steps: 32
      width: 6.0
      scheme: hundsdorfer-verwer
      richardson: true
    validation:
      models_per_check: 2
      paths: 10000
      seed: 1
      max_mean_relative_bp: 3.0
      max_worst_relative_bp: 20.0
      max_tail_mean_relative_bp: 100.0
      max_standard_errors: 4.5
      max_negative_mass: 1.0e-7
      min_order: 1.7
    sample:
      solves: 64
      seed: 1
      base_share: 0.35
      wide_share: 0.4
      edge_share: 0.08
      strong_rho_share: 0.12
      small_alpha_share: 0.2
      smallest_alpha: 0.0001
      alpha_window: 4.0
      overshoot: 0.03
    label:
      smiles: 16
      strikes: 6
      solves_per_shard: 8
      max_failed_share: 0.05
    assemble:
      seed: 2
      validation_share: 0.15
      test_share: 0.15
      max_relative_error: 0.03
      max_rejected_share: 0.25
    network:
      seed: 3
      max_rows: null
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      widths: [16, 16]
      nu_bands:
        - {above: 1.125, widths: [16, 16], steps: 1500}
      alpha_bands: []
      rho_borders: []
      smoothing: 1.0e-3
      butterfly_weight: 0.3
      batch_size: 128
      steps: 1500
      learning_rate: 0.01
      warmup_share: 0.02
      decay_power: 1.0
      momentum: 0.95
      memory: 0.99
      refresh_steps: 20
      validations: 3
      patience: 8
    source_network:
      seed: 3
      max_rows: null
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      batch_size: 64
      steps: 300
      learning_rate: 0.001
      validations: 2
      patience: 5
    xgboost:
      seed: 3
      max_rows: 200000
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      loss: squared
      trees: 30
      depth: 5
      bins: 256
      learning_rate: 0.3
      row_share: 0.7
      feature_share: 0.6
      patience: 20
    lightgbm:
      seed: 3
      max_rows: 200000
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 2.0e-4
      loss: squared
      trees: 30
      leaves: 31
      linear_leaves: true
      bins: 255
      learning_rate: 0.3
      feature_share: 0.6
      patience: 20
    evaluate:
      timed_options: 1000
      pde_smiles: 1
      heston_cases: 1
    export:
      learner: network
      max_disagreement: 1.0e-4
