$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of config/config.yaml.
type: object
additionalProperties: false
properties:
  subjects:
    description: Give the path of the subject sheet; subjects are its rows.
    type: string
    default: config/subjects.tsv
  recordings:
    description: Give the path of the recording sheet; recordings are its rows.
    type: string
    default: config/recordings.tsv
  seed:
    description: Give a whole number, from which every random draw follows.
    type: integer
    minimum: 0
    default: 2019
  methods:
    description: List the inverse methods to run.
    type: array
    items: {type: string}
    minItems: 1
    uniqueItems: true
    default: [mne, loreta, lcmv, ebb, msp, sbl, fesse]

  anatomy:
    type: object
    additionalProperties: false
    properties:
      sources:
        description: Give the number of sources in both hemispheres together.
        type: integer
        minimum: 100
        maximum: 500000
        default: 8196
      surfaces:
        enum: [auto, builtin, freesurfer]
        default: auto

  preparation:
    type: object
    additionalProperties: false
    properties:
      channels:
        description: Write auto, or join meg, mag, grad and eeg with +.
        type: string
        pattern: ^(auto|(meg|mag|grad|eeg)(\+(meg|mag|grad|eeg))*)$
        default: auto
      epoch_s:
        description: Give the start and end of an epoch in seconds.
        type: array
        items: {type: number, minimum: -60, maximum: 60}
        minItems: 2
        maxItems: 2
        default: [-0.2, 0.5]
      cell:
        enum: [auto, point, quspin_gen1, quspin_gen2, fieldline, kernel]
        default: auto
      raw:
        type: object
        additionalProperties: false
        properties:
          band_hz:
            description: Give the two edges in Hz, null for no filter, or auto.
            type: [array, "null", string]
            pattern: ^auto$
            items: {type: number, minimum: 0}
            minItems: 2
            maxItems: 2
            default: auto
          design:
            enum: [auto, fir, butterworth]
            default: auto
          mains_hz:
            description: Give the mains frequency, null for no notch, or auto.
            type: [number, "null", string]
            pattern: ^auto$
            minimum: 10
            default: auto
          resample_hz:
            description: Give the highest sampling rate, null for any, or auto.
            type: [number, "null", string]
            pattern: ^auto$
            minimum: 20
            default: auto
          references:
            enum: [auto, record, trials, none]
            default: auto
          derivatives:
            description: Write true, false or auto.
            type: [boolean, string]
            pattern: ^auto$
            default: auto
          field_order:
            description: Give a degree from 0 to 4, or auto.
            type: [integer, string]
            pattern: ^auto$
            minimum: 0
            maximum: 4
            default: auto
          channel_z:
            description: Give a z-score, null to keep all channels, or auto.
            type: [number, "null", string]
            pattern: ^auto$
            minimum: 2
            default: auto
          trial_z:
            description: Give a z-score, null to keep all trials, or auto.
            type: [number, "null", string]
            pattern: ^auto$
            minimum: 2
            default: auto
          delay_s:
            description: Give the time from a trigger to its stimulus in seconds.
            type: number
            minimum: -2
            maximum: 2
            default: 0

  forward:
    type: object
    additionalProperties: false
    properties:
      model:
        enum: [shell, fieldtrip_shell, sphere, local_spheres, bem]
        default: shell
      shell_order:
        description: Give the highest degree of the shell's harmonics.
        type: integer
        minimum: 1
        maximum: 24
        default: 18
      bem_vertices:
        description: Give the number of vertices in each layer.
        type: integer
        minimum: 160
        maximum: 10242
        default: 1500
      conductivities:
        description: Give those of brain, skull and scalp in S/m.
        type: array
        items: {type: number, exclusiveMinimum: 0}
        minItems: 3
        maxItems: 3
        default: [0.3, 0.006, 0.3]

  inversion:
    type: object
    additionalProperties: false
    properties:
      scheme:
        enum: [default, spm]
        default: default
      covariance:
        enum: [sample, median_kernel, information_kernel, kernel_mixture]
        default: sample
      noise:
        description: List the components of the noise model.
        type: array
        items:
          enum: [measured, channels, empty_room, external]
        uniqueItems: true
        default: [measured, channels, empty_room, external]
      band_hz:
        description: Give the lowest and highest frequency, or null.
        type: [array, "null"]
        items: {type: number, minimum: 0}
        minItems: 2
        maxItems: 2
        default: null
      spatial_modes:
        description: Give the most modes to keep, or null for all.
        type: [integer, "null"]
        minimum: 2
        default: null
      temporal_modes:
        description: Give the most modes to keep.
        type: integer
        minimum: 1
        default: 16
      patch_fwhm_mm:
        description: Give the width of a patch in millimetres.
        type: number
        minimum: 1
        maximum: 60
        default: 10
      patches:
        description: Give the number of patches in both hemispheres together.
        type: integer
        minimum: 2
        default: 512
      loading:
        description: Give a share of the mean variance, such as 0.05 for 5%.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.05
      most_patches:
        description: Give the most patches that fesse may add.
        type: integer
        minimum: 1
        default: 8
      model_error:
        description: Give a share of a field, such as 0.2 for 20%, or 0.
        type: number
        minimum: 0
        maximum: 1
        default: 0.2
      candidate_power:
        description: Give a share of the peak power, such as 0.5.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      kernels:
        description: Give the number of kernels in the mixture.
        type: integer
        minimum: 1
        maximum: 200
        default: 30
      kernel_span:
        description: Give the narrowest and the widest kernel, as multiples of the seed.
        type: array
        items: {type: number, exclusiveMinimum: 0}
        minItems: 2
        maxItems: 2
        default: [0.1, 10]
      kernel_seed:
        enum: [median, information]
        default: median

  pose:
    type: object
    additionalProperties: false
    properties:
      search:
        enum: [evidence, metropolis, gradient, grid, grid_short_time, grid_hmm]
        default: evidence
      covariance:
        enum: [sample, median_kernel, information_kernel, kernel_mixture]
        default: sample
      shift_mm:
        description: Give how far the starting pose may be off, in millimetres.
        type: number
        minimum: 1
        maximum: 60
        default: 20
      rotation_deg:
        description: Give how far the starting pose may be turned, in degrees.
        type: number
        minimum: 0.1
        maximum: 30
        default: 10
      gain_sd:
        description: Give the spread of the channels' gains, such as 0.03 for 3%.
        type: number
        minimum: 0
        maximum: 0.5
        default: 0.03
      tilt_sd_deg:
        description: Give the typical tilt of a flexible cap's sensors in degrees, or 0.
        type: number
        minimum: 0
        maximum: 20
        default: 0
      stiffness:
        description: Give 1 or more for a minimum-norm prior, less for a sparse one.
        type: number
        minimum: 0.0001
        maximum: 1000
        default: 0.001
      restarts:
        description: Give the number of restarts for data with few sources.
        type: integer
        minimum: 4
        default: 16
      chain_steps:
        description: Give the length of each Metropolis chain.
        type: integer
        minimum: 10
        default: 600
      apply:
        description: Write true for localize to use the pose that is found.
        type: boolean
        default: false
      draws:
        description: Give the number of plausible poses that localize averages over.
        type: integer
        minimum: 0
        maximum: 100
        default: 8
      curves:
        description: Write true to trace each recording's perturbation curves.
        type: boolean
        default: false

  fusion:
    type: object
    additionalProperties: false
    properties:
      methods:
        description: List the inverse methods, or none.
        type: array
        items: {type: string}
        uniqueItems: true
        default: [loreta, ebb, msp]
      estimators:
        description: List the covariance estimators.
        type: array
        items: {enum: [sample, median_kernel, information_kernel, kernel_mixture]}
        minItems: 1
        uniqueItems: true
        default: [sample, median_kernel, information_kernel, kernel_mixture]

  tractography:
    type: object
    additionalProperties: false
    properties:
      backend:
        enum: [dipy, mrtrix]
        default: dipy
      streamlines:
        description: Give the number of streamlines to track.
        type: integer
        minimum: 1000
        maximum: 20000000
        default: 20000
      chunks:
        description: Give the number of jobs that share the tracking.
        type: integer
        minimum: 1
        maximum: 1000
        default: 2
      registration:
        enum: [auto, rigid, affine, none]
        default: auto

  connectome:
    type: object
    additionalProperties: false
    properties:
      speed_m_s:
        description: Give the conduction speed in metres per second.
        type: number
        minimum: 0.5
        maximum: 120
        default: 6
      radius_mm:
        description: Give how far an endpoint may be from its source, in millimetres.
        type: number
        minimum: 0.5
        maximum: 50
        default: 10
      length_mm:
        description: Give the shortest and the longest streamline in millimetres.
        type: array
        items: {type: number, minimum: 2, maximum: 1000}
        minItems: 2
        maxItems: 2
        default: [10, 300]
      most_streamlines:
        description: Give how many streamlines to keep, evenly spread over the files, or null.
        type: [integer, "null"]
        minimum: 1000
        default: null
      check:
        description: Write false to accept streamlines and b-vectors that fail their checks.
        type: boolean
        default: true

  delays:
    type: object
    additionalProperties: false
    properties:
      network:
        description: List two to twelve regions, such as precentral-lh.
        type: array
        items: {type: string}
        minItems: 2
        maxItems: 12
        uniqueItems: true
        default: [lateraloccipital-lh, lateraloccipital-rh, precentral-lh, precentral-rh, caudalmiddlefrontal-lh, caudalmiddlefrontal-rh]
      regularisation:
        enum: [l_curve, gcv]
        default: l_curve
      beta:
        description: Give the tracts' share of cimip1's penalty, from 0 to 1.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      tolerance:
        description: Give the share by which an objective must still fall in five iterations.
        type: number
        minimum: 0
        maximum: 0.1
        default: 0.0001
      iterations:
        description: Give the most iterations of a solver.
        type: integer
        minimum: 1
        default: 100

  mar:
    type: object
    additionalProperties: false
    properties:
      array:
        description: Name a generated MEG array.
        type: string
        default: opm64
      paths:
        description: List the paths of regions.
        type: array
        items:
          description: Write two or more regions with > between them.
          type: string
          pattern: ^[^>;]+(>[^>;]+)+$
        minItems: 1
        uniqueItems: true
        default:
          - lateraloccipital-lh > inferiorparietal-lh > middletemporal-lh
          - middletemporal-lh > parsopercularis-lh > caudalmiddlefrontal-lh
          - superiorparietal-lh > superiorparietal-rh
          - parsopercularis-rh > precentral-rh > caudalmiddlefrontal-rh > superiorfrontal-lh > superiorfrontal-rh
          - postcentral-rh > precentral-rh > superiorfrontal-rh

  studies:
    type: object
    additionalProperties: false
    properties:
      run:
        description: List the studies that the studies target and the report include.
        type: array
        items:
          enum: [localisation, field_depth, perturbation, array_search, head_position, pose_recovery, extent, covariance, mar_inversion, motif_recovery, conduction_speed, nerves, faces, visuomotor]
        uniqueItems: true
        default: [localisation, field_depth, perturbation, array_search, head_position, pose_recovery, extent, covariance, mar_inversion, motif_recovery, conduction_speed, nerves]
      localisation:
        type: object
        additionalProperties: false
        properties:
          arrays:
            description: List the generated arrays.
            type: array
            items: {type: string}
            uniqueItems: true
            default: [opm13, opm32, opm64]
          snr_db:
            description: List the signal-to-noise ratios in decibels.
            type: array
            items: {type: number, minimum: -60, maximum: 60}
            minItems: 1
            uniqueItems: true
            default: [-10, 10]
          repeats:
            description: Give the number of simulated sources.
            type: integer
            minimum: 1
            default: 8
          fwhm_mm:
            description: Give the width of the simulated patch in millimetres; 0 is a dipole.
            type: number
            minimum: 0
            maximum: 60
            default: 10
      perturbation:
        type: object
        additionalProperties: false
        properties:
          draws:
            description: Give the number of random directions of tilt.
            type: integer
            minimum: 1
            default: 2
          records:
            description: Give the number of independent records behind the claims' intervals.
            type: integer
            minimum: 1
            default: 1
      array_search:
        type: object
        additionalProperties: false
        properties:
          covariances:
            description: List the covariance estimators.
            type: array
            items:
              enum: [sample, median_kernel, information_kernel, kernel_mixture]
            uniqueItems: true
            default: [sample, kernel_mixture]
          chain_steps:
            description: Give the length of each Metropolis chain.
            type: integer
            minimum: 10
            default: 100
          starts:
            description: Give the number of ascents along the arc.
            type: integer
            minimum: 1
            default: 10
          records:
            description: Give the number of independent records behind the claims' intervals.
            type: integer
            minimum: 1
            default: 1
      head_position:
        type: object
        additionalProperties: false
        properties:
          bands:
            description: List the frequency bands.
            type: array
            items:
              enum: [broadband, beta, gamma]
            uniqueItems: true
            default: [broadband]
          seconds:
            description: Give the length of the simulated record.
            type: number
            minimum: 5
            maximum: 1200
            default: 20
          reach_mm:
            description: Give how far the grid reaches along each axis.
            type: number
            minimum: 0.5
            maximum: 60
            default: 5
          step_mm:
            description: Give the grid's spacing.
            type: number
            minimum: 0.5
            default: 5
          band_step_mm:
            description: Give the grid's spacing in the beta and gamma bands, or null for step_mm.
            type: [number, "null"]
            minimum: 0.5
            default: null
          records:
            description: Give the number of independent records behind the claims' intervals.
            type: integer
            minimum: 1
            default: 1
      pose_recovery:
        type: object
        additionalProperties: false
        properties:
          scenarios:
            description: List the scenarios.
            type: array
            items:
              enum: [opm64, ctf275, dipole, flexible]
            uniqueItems: true
            default: [opm64, dipole, flexible]
          repeats:
            description: Give the number of cases in each scenario.
            type: integer
            minimum: 1
            default: 2
          compared:
            description: Give how many of the cases the published searches meet too.
            type: integer
            minimum: 0
            default: 1
          chain_steps:
            description: Give the length of each Metropolis chain.
            type: integer
            minimum: 10
            default: 100
          fwhm_mm:
            description: List the widths of the simulated patches in millimetres.
            type: array
            items: {type: number, minimum: 0, maximum: 60}
            minItems: 1
            default: [10]
      extent:
        type: object
        additionalProperties: false
        properties:
          setups:
            description: List the set-ups.
            type: array
            items: {enum: [finer, published]}
            uniqueItems: true
            default: [finer]
          methods:
            description: List the inverse methods.
            type: array
            items: {type: string}
            minItems: 1
            uniqueItems: true
            default: [mne, lcmv, msp, fesse_mne, fesse_lcmv, fesse]
          array:
            description: Name a generated array.
            type: string
            default: opm32
          sources:
            description: Give the number of sources, or null for anatomy.sources.
            type: [integer, "null"]
            minimum: 100
            maximum: 500000
            default: null
          repeats:
            description: Give the number of simulated sources.
            type: integer
            minimum: 1
            default: 6
          searches:
            description: Give the number of resting records, or 0 for no pose search.
            type: integer
            minimum: 0
            default: 1
          sweeps:
            type: object
            additionalProperties: false
            properties:
              fwhm_mm:
                description: List the widths of the patch in millimetres.
                type: array
                items: {type: number, minimum: 1, maximum: 60}
                minItems: 1
                uniqueItems: true
                default: [10, 20, 30]
              snr_db:
                description: List the signal-to-noise ratios in decibels.
                type: array
                items: {type: number, minimum: -60, maximum: 60}
                minItems: 1
                uniqueItems: true
                default: [-10, 0, 10]
              array:
                description: List the generated arrays.
                type: array
                items: {type: string}
                minItems: 1
                uniqueItems: true
                default: [opm32, opmcap32]
              sensors:
                description: List the numbers of sensors to keep.
                type: array
                items: {type: integer, minimum: 4}
                minItems: 1
                uniqueItems: true
                default: [16, 24, 32]
              rotation_deg:
                description: List the rotations of the array in degrees.
                type: array
                items: {type: number, minimum: -10, maximum: 10}
                minItems: 1
                uniqueItems: true
                default: [0, 1.2]
              translation_mm:
                description: List the upward shifts of the array in millimetres.
                type: array
                items: {type: number, minimum: -5, maximum: 20}
                minItems: 1
                uniqueItems: true
                default: [0, 4]
      covariance:
        type: object
        additionalProperties: false
        properties:
          setups:
            description: List the set-ups.
            type: array
            items: {enum: [finer, published]}
            uniqueItems: true
            default: [published]
          methods:
            description: List the inverse methods.
            type: array
            items: {type: string}
            minItems: 1
            uniqueItems: true
            default: [loreta, ebb, msp]
          estimators:
            description: List the covariance estimators.
            type: array
            items: {enum: [sample, median_kernel, information_kernel, kernel_mixture]}
            minItems: 1
            uniqueItems: true
            default: [sample, median_kernel, information_kernel, kernel_mixture]
          spatial_modes:
            description: Give the most modes to keep, or null for all.
            type: [integer, "null"]
            minimum: 2
            default: 64
          sdb1:
            type: object
            additionalProperties: false
            properties:
              array:
                description: Name a generated array.
                type: string
                default: eeg108
              sources:
                description: Give the number of sources, or null for anatomy.sources.
                type: [integer, "null"]
                minimum: 100
                maximum: 500000
                default: 2000
              bem_vertices:
                description: Give the number of vertices in each layer, or null for forward.bem_vertices.
                type: [integer, "null"]
                minimum: 160
                maximum: 10242
                default: 500
              repeats:
                description: Give the number of cases, or 0 to leave this data set out.
                type: integer
                minimum: 0
                default: 6
              kernels:
                description: List the numbers of kernels to try.
                type: array
                items: {type: integer, minimum: 1, maximum: 200}
                uniqueItems: true
                default: [5, 30]
              swept_method:
                description: Name an inverse method.
                type: string
                default: msp
          sdb2:
            type: object
            additionalProperties: false
            properties:
              array:
                description: Name a generated array.
                type: string
                default: ctf275
              sources:
                description: Give the number of sources, or null for anatomy.sources.
                type: [integer, "null"]
                minimum: 100
                maximum: 500000
                default: null
              repeats:
                description: Give the number of cases, or 0 to leave this data set out.
                type: integer
                minimum: 0
                default: 6
              snr_db:
                description: List the signal-to-noise ratios in decibels.
                type: array
                items: {type: number, minimum: -60, maximum: 60}
                minItems: 1
                uniqueItems: true
                default: [5]
      mar_inversion:
        type: object
        additionalProperties: false
        properties:
          subnetworks:
            description: Give how many of mar.paths to simulate.
            type: integer
            minimum: 1
            default: 2
          snr:
            description: List the ratios of the signal's variance to the noise's.
            type: array
            items: {type: number, exclusiveMinimum: 0}
            minItems: 1
            uniqueItems: true
            default: [10]
          betas:
            description: List the values of cimip1's beta to compare.
            type: array
            items: {type: number, minimum: 0, maximum: 1}
            minItems: 1
            maxItems: 7
            uniqueItems: true
            default: [0, 0.5, 1]
      motif_recovery:
        type: object
        additionalProperties: false
        properties:
          scenarios:
            description: List the scenarios.
            type: array
            items:
              enum: [snr10, snr3, other_tractogram, independent]
            uniqueItems: true
            default: [snr10, independent]
          repeats:
            description: Give the number of random paths in each scenario.
            type: integer
            minimum: 1
            default: 3
      conduction_speed:
        type: object
        additionalProperties: false
        properties:
          subnetworks:
            description: Give how many of mar.paths to simulate.
            type: integer
            minimum: 1
            default: 2
          speeds_m_s:
            description: List the speeds to assume, in metres per second.
            type: array
            items: {type: number, minimum: 0.5, maximum: 120}
            minItems: 1
            uniqueItems: true
            default: [3, 4.5, 6, 9, 12]
      faces:
        type: object
        additionalProperties: false
        properties:
          participants:
            description: Give how many participants to simulate.
            type: integer
            minimum: 3
            default: 3
      visuomotor:
        type: object
        additionalProperties: false
        properties:
          participants:
            description: Give how many participants to simulate.
            type: integer
            minimum: 2
            default: 2
