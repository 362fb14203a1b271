site_name: lineplan-dsl
site_description: Public transport line planning from a short spec, with open solvers
use_directory_urls: false  # so that the built site opens from disk

theme:
  name: material
  font: false  # system fonts: nothing is fetched
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

exclude_docs: hooks/
hooks:
  - docs/hooks/mathematics.py
watch:
  - models

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - tables
  - toc:
      permalink: true
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - pymdownx.superfences

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-plan.md
      - tutorials/own-data.md
      - tutorials/a-day.md
      - tutorials/a-railway.md
      - tutorials/spreadsheets.md
      - tutorials/a-week.md
      - tutorials/own-rules.md
      - tutorials/choosing-a-model.md
      - tutorials/ampl.md
      - tutorials/benchmark.md
  - Reference:
      - reference/language.md
      - Settings: reference/settings.md
      - reference/rules.md
      - reference/formulas.md
      - reference/tables.md
      - reference/demand.md
      - reference/timetables.md
      - reference/commands.md
      - reference/map-editor.md
      - reference/editors.md
      - reference/imports.md
      - reference/exports.md
      - reference/results.md
      - reference/report.md
      - reference/sweeps.md
      - reference/api.md
      - reference/limits.md
  - Methods:
      - reference/search.md
      - reference/models.md
      - reference/branch-and-price.md
      - reference/engines.md
  - Measurements:
      - benchmark.md
      - route-design.md
      - solvers.md
  - architecture.md
