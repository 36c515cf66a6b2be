# Every setting of the pipeline. docs/pipeline.md explains how to change them.
format_version: 1

profile: quick  # smoke tests the plumbing, quick takes minutes, release trains the model that ships

# The parameters that the model serves, each as [low, high]. Fix beta or rho by making both equal.
domain:
  scaled_alpha: [0.0, 1.5]  # alpha * forward^(beta - 1) * sqrt(expiry)
  scaled_nu: [0.0, 2.5]  # nu * sqrt(expiry)
  beta: [0.0, 1.0]
  rho: [-1.0, 1.0]

# Where labelling runs. It gives the same labels anywhere, so a change here reruns nothing.
cluster:
  scheduler: null  # a dask scheduler's address, or null for this machine
  threads: null  # on this machine; null for all cores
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
    sample:
      solves: 1536  # raising it keeps the labels that exist
      seed: 1
      base_share: 0.4  # of solves with scaled_alpha and scaled_nu up to 1
      edge_share: 0.08  # on each end of beta; half as many on each end of rho and at nu = 0
      strong_rho_share: 0.12  # extra solves with abs(rho) above 0.9
      small_alpha_share: 0.2  # spread evenly in log(scaled_alpha)
      smallest_alpha: 0.001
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

  release:
    grid:
      strike_steps: 160
      vol_steps: 144
      time_steps: 128
      width: 6.5
      scheme: hundsdorfer-verwer
      richardson: true
    sample:
      solves: 6144
      seed: 1
      base_share: 0.4
      edge_share: 0.08
      strong_rho_share: 0.12
      small_alpha_share: 0.2
      smallest_alpha: 0.001
      alpha_window: 4.0
      overshoot: 0.03
    label:
      smiles: 50
      strikes: 8
      solves_per_shard: 16
      max_failed_share: 0.01
    assemble:
      seed: 2
      validation_share: 0.04
      test_share: 0.06
      max_relative_error: 0.003
      max_rejected_share: 0.25

  smoke:
    grid:
      strike_steps: 64
      vol_steps: 56
      time_steps: 32
      width: 6.0
      scheme: hundsdorfer-verwer
      richardson: true
    sample:
      solves: 64
      seed: 1
      base_share: 0.4
      edge_share: 0.08
      strong_rho_share: 0.12
      small_alpha_share: 0.2
      smallest_alpha: 0.001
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
