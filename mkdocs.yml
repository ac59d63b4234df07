site_name: tnet
site_description: Tensor networks on any graph, for filling the gaps in data
use_directory_urls: false # so that the built site also opens from a folder
exclude_docs: "*.py"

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
  - Guide:
      - Filling gaps: completing.md
      - Tables of records: records.md
      - Networks: networks.md
      - Solvers: solvers.md
      - Sampling and losses: sampling.md
      - Comparing: comparing.md
      - Searching for a graph: search.md
      - Drawing and explaining: drawing.md
      - The editor: editor.md
      - Files: files.md
      - Python objects: objects.md
      - Computing with models: models.md
      - Saved models: saved-models.md
      - Dask: dask.md
      - Extending: extending.md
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
  - Reference:
      - Command line: command-line.md
      - API: api.md
      - Limits: limits.md
  - Measurements:
      - Accuracy: accuracy.md
      - The tensor-grid paper: paper.md
      - Speed: speed.md
  - Development: development.md
