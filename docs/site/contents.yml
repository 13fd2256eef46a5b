root: README
subtrees:
  - caption: Guides
    entries:
      - file: docs/app
      - file: docs/own-models
      - file: docs/priors
  - caption: A course in notebooks
    entries:
      - glob: notebooks/*
  - caption: The method
    entries:
      - file: docs/method
      - file: docs/report
      - file: docs/consensus
      - file: docs/simulation
      - file: docs/bridge-method
      - file: docs/prior-mass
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
