format_version: 2
profile: smoke
domain:
  scaled_alpha: [0.0, 6.0]
  scaled_nu: [0.0, 6.0]
  beta: [0.0, 1.0]
  rho: [-1.0, 1.0]
cluster: {scheduler: null, processes: null, patience_seconds: 10}
profiles:
  smoke:
    grid: {strike_steps: 64, vol_steps: 56, time_steps: 32, width: 6.0, scheme: hundsdorfer-verwer, richardson: true}
    validation: {models_per_check: 2, paths: 10000, seed: 1, max_mean_relative_bp: 3.0, max_worst_relative_bp: 20.0,
      max_tail_mean_relative_bp: 100.0, max_standard_errors: 4.5, max_negative_mass: 1.0e-07, min_order: 1.7}
    sample: {solves: 64, seed: 1, base_share: 0.35, wide_share: 0.4, edge_share: 0.08, strong_rho_share: 0.12, small_alpha_share: 0.2,
      smallest_alpha: 0.0001, alpha_window: 4.0, overshoot: 0.03}
    label: {smiles: 16, strikes: 6, solves_per_shard: 8, max_failed_share: 0.05}
    assemble: {seed: 2, validation_share: 0.15, test_share: 0.15, max_relative_error: 0.03, max_rejected_share: 0.25}
    network:
      seed: 3
      max_rows: null
      base_weight: 2.0
      nu_weight: 0.5
      vol_weight: 1.0
      margin_weight: 0.1
      wing_weight: 0.2
      strong_rho_weight: 0.4
      doubtful_error: 0.0002
      widths: [16, 16]
      nu_bands:
      - above: 1.125
        widths: [16, 16]
        steps: 1500
      alpha_bands: []
      rho_borders: []
      smoothing: 0.001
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
    source_network: {seed: 3, max_rows: null, base_weight: 2.0, nu_weight: 0.5, vol_weight: 1.0, margin_weight: 0.1,
      wing_weight: 0.2, strong_rho_weight: 0.4, doubtful_error: 0.0002, batch_size: 64, steps: 300, learning_rate: 0.001,
      validations: 2, patience: 5}
    xgboost: {seed: 3, max_rows: 200000, base_weight: 2.0, nu_weight: 0.5, vol_weight: 1.0, margin_weight: 0.1,
      wing_weight: 0.2, strong_rho_weight: 0.4, doubtful_error: 0.0002, loss: squared, trees: 30, depth: 5, bins: 256,
      learning_rate: 0.3, row_share: 0.7, feature_share: 0.6, patience: 20}
    lightgbm: {seed: 3, max_rows: 200000, base_weight: 2.0, nu_weight: 0.5, vol_weight: 1.0, margin_weight: 0.1,
      wing_weight: 0.2, strong_rho_weight: 0.4, doubtful_error: 0.0002, loss: squared, trees: 30, leaves: 31, linear_leaves: true,
      bins: 255, learning_rate: 0.3, feature_share: 0.6, patience: 20}
    evaluate: {timed_options: 1000, pde_smiles: 1, heston_cases: 1}
    export: {learner: network, max_disagreement: 0.0001}
