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
    default: [mne, loreta, lcmv, ebb, msp, sbl]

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

  studies:
    type: object
    additionalProperties: false
    properties:
      localisation:
        type: object
        additionalProperties: false
        properties:
          arrays:
            description: List the generated arrays, or none to skip the study.
            type: array
            items: {type: string}
            uniqueItems: true
            default: [opm13, opm64, ctf275]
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
