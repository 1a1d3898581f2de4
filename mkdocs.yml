site_name: pabbo
site_description: Preferential Bayesian optimization with a pretrained policy
strict: true
use_directory_urls: false # so that the built site also opens from a disk

# Pages are named by their paths in the repository: see docs/hooks.py.
hooks: [docs/hooks.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, checkpoints, pabbo]
nav:
  - Overview: README.md
  - docs/install.md
  - Running a study:
      - Walk-through: docs/walkthroughs/study.md
      - docs/using.md
      - docs/spaces.md
      - docs/files.md
      - docs/web.md
      - docs/panels.md
      - docs/other-studies.md
  - Training a policy:
      - Walk-through: docs/walkthroughs/training.md
      - docs/past-people.md
      - docs/shipping.md
      - docs/pretraining.md
      - checkpoints/README.md
  - Comparing methods:
      - Walk-through: docs/walkthroughs/comparison.md
      - docs/comparing.md
      - docs/results.md
  - Methods:
      - docs/methods/specialist.md
      - docs/methods/compass.md
      - docs/methods/paper.md
      - docs/methods/classic.md
  - Reference:
      - docs/reference.md
      - docs/formats.md
      - docs/architecture.md
      - CHANGELOG.md
      - CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
