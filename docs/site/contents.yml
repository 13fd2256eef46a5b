root: README
subtrees:
  - caption: Getting started
    entries:
      - file: docs/first-analysis
      - file: docs/app
  - caption: Guides
    entries:
      - file: docs/key-comparison
      - file: docs/meta-analysis
      - file: docs/adjustment
      - file: docs/many-sets
      - file: docs/own-models
        title: The evidence of your own model
      - file: docs/own-prior-or-model
  - caption: The method
    entries:
      - file: docs/method
      - file: docs/models
      - file: docs/covariates
      - file: docs/priors
      - file: docs/consensus
      - file: docs/report
      - file: docs/simulation
      - file: docs/bridge-method
      - file: docs/prior-mass
  - caption: A course in notebooks
    entries:
      - glob: notebooks/*
  - caption: Reference
    entries:
      - file: docs/input
      - file: docs/effect-sizes
      - file: docs/correlations
      - file: docs/datasets
      - file: docs/publishing
      - file: docs/command-line
      - file: docs/json
      - file: docs/python
      - file: docs/python-reference
  - caption: The project
    entries:
      - file: docs/benchmarks
      - file: docs/architecture
