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
  noise: [measured, channels, empty_room, external]
  band_hz: null
  spatial_modes: null
  temporal_modes: 16
  patch_fwhm_mm: 10
  patches: 512
  loading: 0.05

studies:
  localisation:
    arrays: [opm13, opm64, ctf275]
    snr_db: [-10, 10]
    repeats: 8
    fwhm_mm: 10
