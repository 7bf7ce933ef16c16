# For `snakemake --software-deployment-method conda` in a checkout.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - pip:
      # Snakemake builds environments in .snakemake/conda, two levels below the checkout.
      - --editable ../..
