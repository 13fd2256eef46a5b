site_name: darkbayes
site_description: Birge ratio or random effects? Intrinsic Bayes factors, confirmed by MCMC.
use_directory_urls: false # so that the site also opens from a folder
theme:
  name: material
  font: false
  features: [content.code.copy]
  palette: { primary: blue grey }
extra_css: [site/extra.css]
hooks: [docs/site/hooks.py]
exclude_docs: site/*.py
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
  - toc: { permalink: true }
nav:
  - Start: index.md
  - The method: method.md
  - Reading a report: report.md
  - Input files: input.md
  - Effect sizes: effect-sizes.md
  - Correlations: correlations.md
  - Bundled sets: datasets.md
  - Priors: priors.md
  - Consensus and sensitivity: consensus.md
  - Tables and figures to publish: publishing.md
  - Your own model: own-models.md
  - The mass of a prior: prior-mass.md
  - Bridge sampling: bridge-method.md
  - Simulation study: simulation.md
  - Command line: command-line.md
  - JSON: json.md
  - Python: python.md
  - Benchmarks: benchmarks.md
  - Architecture: architecture.md
