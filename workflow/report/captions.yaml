# The caption of each table and figure in the report. The first pattern that matches counts.
group/peaks.tsv: The peak of every recording and method, each in its own subject's surface RAS.
group/localisation.tsv: >-
  The simulated localisation study, with all subjects' repeats pooled: medians and their 95%
  confidence intervals.
surfaces.png: Sections through the surfaces, with the sources that lie within 1 mm of each section.
peaks.tsv: >-
  For each method, the source with most power in the window and the time at which it is
  strongest. Free energy is in nats. That of ebb, msp and sbl is not charged for a prior learnt
  from the same data, so it does not rank the methods.
recording.tsv: >-
  What the inversions were given. With fewer noise samples than the rank, ongoing brain activity
  leaks into the estimates, above all those of msp and sbl.
alignment.png: >-
  All sensors, projected on sections through the middle of the head. The outermost MEG sensors
  should clear the scalp evenly, and the outermost electrodes lie on it.
butterfly.png: The good channels after baseline correction and projectors.
topography.png: >-
  The field when the whitened data are strongest in the window, from above with the nose up.
  Planar gradiometers show the norm of each pair.
"*-cortex.png": Activity above 30% of the peak, on the partly inflated cortex. Sulci are darker.
"*-glass.png": Activity above 30% of the peak, projected through the brain. A ring marks the peak.
error.png: >-
  Simulated data. The distance from the estimate's peak to the patch's centre: medians, with 95%
  confidence intervals where there are six or more repeats.
dispersion.png: Simulated data. The power-weighted RMS distance of the estimate from the patch's centre.
summary.tsv: Simulated data. The median of each score, and its 95% confidence interval.
metrics.tsv: >-
  Simulated data. Each repeat's scores. The data come from MNE's BEM on the full cortex, and are
  inverted on the source space.
