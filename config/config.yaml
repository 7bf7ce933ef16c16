# Settings at demonstration size. README.md in this folder explains every key.
subjects: config/subjects.tsv
recordings: config/recordings.tsv
seed: 2019
methods: [mne, loreta, lcmv, ebb, msp, sbl]

anatomy:
  sources: 8196

preparation:
  channels: auto
  epoch_s: [-0.2, 0.5]

forward:
  model: shell
  shell_order: 18
  bem_vertices: 1500
  conductivities: [0.3, 0.006, 0.3]

inversion:
  scheme: default
  covariance: sample
  noise: [measured, channels, empty_room, external]
  band_hz: null
  spatial_modes: null
  temporal_modes: 16
  patch_fwhm_mm: 10
  patches: 512
  loading: 0.05

pose:
  search: evidence
  covariance: sample
  shift_mm: 20
  rotation_deg: 10
  gain_sd: 0.03
  tilt_sd_deg: 0
  stiffness: 0.001
  restarts: 16
  chain_steps: 600
  apply: false
  draws: 8
  curves: false

studies:
  run: [localisation, field_depth, perturbation, array_search, head_position, pose_recovery]
  localisation:
    arrays: [opm13, opm32, opm64]
    snr_db: [-10, 10]
    repeats: 8
    fwhm_mm: 10
  perturbation:
    draws: 2
  array_search:
    covariances: [sample, kernel_mixture]
    chain_steps: 100
    starts: 10
  head_position:
    bands: [broadband]
    seconds: 20
    reach_mm: 5
    step_mm: 5
  pose_recovery:
    scenarios: [opm64, dipole, flexible]
    repeats: 2
    compared: 1
    chain_steps: 100
    fwhm_mm: [10]
