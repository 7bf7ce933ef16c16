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
