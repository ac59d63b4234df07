site_name: tnet
site_description: Tensor completion, imputation and decomposition with tensor networks on any graph
use_directory_urls: false # so that the built site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/notebooks.py]
validation: { anchors: warn }

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/api_extension.py]
            filters: ["!^_", "!^(digits|fit_standard|loss|unchecked)$"] # for the engine's own use
            separate_signature: true
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_root_heading: true
            show_source: false
            docstring_options: { warnings: false }

nav:
  - Start: index.md
  - Installing: installing.md
  - Guide:
      - guide/photograph.md
      - guide/spreadsheet.md
      - guide/imputation.md
      - guide/clouds.md
      - guide/spectra.md
      - guide/own-network.md
      - guide/which-topology.md
      - guide/compress.md
      - guide/pipeline.md
      - guide/cluster.md
      - troubleshooting.md
  - Course:
      - course/1-from-matrices.md
      - course/2-topologies.md
      - course/3-environments.md
      - course/4-cuts.md
      - course/5-folding.md
      - course/6-choosing.md
      - course/7-averaging-and-losses.md
      - course/8-too-large-to-store.md
      - course/9-probability-tensors.md
      - course/10-grid-als-in-numpy.md
      - course/11-gauges.md
      - Glossary and reading list: glossary.md
  - Reference:
      - completing.md
      - records.md
      - draws.md
      - networks.md
      - solvers.md
      - sampling.md
      - comparing.md
      - search.md
      - models.md
      - saved-models.md
      - drawing.md
      - editor.md
      - files.md
      - objects.md
      - dask.md
      - command-line.md
      - api.md
      - limits.md
  - Measurements:
      - accuracy.md
      - speed.md
      - paper.md
  - Contributing:
      - extending.md
      - development.md
