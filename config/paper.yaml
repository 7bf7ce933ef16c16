# The published sizes: snakemake -c all --configfile config/paper.yaml
anatomy:
  sources: 8196

inversion:
  patches: 512

studies:
  localisation:
    arrays: [opm13, opm32, opm64, mag248, ctf275, eeg64]
    snr_db: [-20, -10, 0, 10, 20]
    repeats: 100
  perturbation:
    draws: 30
  array_search:
    chain_steps: 600
    starts: 40
  head_position:
    bands: [broadband, beta, gamma]
    seconds: 75
    reach_mm: 10
    step_mm: 2.5
  pose_recovery:
    scenarios: [opm64, ctf275, dipole, flexible]
    repeats: 50
    compared: 50
    chain_steps: 600
