site_name: capjax
site_description: Capelin quota advice, model fits and harvest-rule tests on JAX
site_dir: build/site
strict: true
# Links name their files, so that the site can be opened from a folder.
use_directory_urls: false

theme:
  name: material
  font: false
  icon:
    logo: material/fish
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]

extra_css: [reference/site.css]
hooks: [manual/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., fitting, kernels]
          options:
            docstring_options: { warnings: false }
            docstring_section_style: list
            extensions: [manual/docstrings.py]
            filters: ["!^_"]
            heading_level: 1
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: |
  /reference/*/
  /bundled/*/
  /LICENSE.md

nav:
  - Getting started:
      - index.md
      - getting-started.md
      - glossary.md
  - How to:
      - This year's advice:
          - walkthrough.md
          - inputs.md
          - checks.md
          - reports.md
          - change.md
          - bifrost.md
      - Start from a survey:
          - survey-stox.md
          - survey-ices.md
      - Fit a model:
          - fitting.md
          - posterior.md
      - Test a rule:
          - mse.md
          - tuning.md
      - Run it your way:
          - command-line.md
          - python.md
          - r.md
          - large-runs.md
          - jax.md
          - extending.md
      - Notebooks:
          - notebooks/annual-advice.md
          - notebooks/gpu-bootstrap.md
          - notebooks/own-model.md
  - Models:
      - Advice:
          - barents.md
          - hindcast.md
          - iceland.md
          - newfoundland.md
          - projection.md
      - Surveys:
          - survey.md
          - survey-swept-area.md
          - survey-series.md
      - Fits:
          - life-cycle.md
          - consumption.md
          - maturation.md
          - survival.md
          - recruitment.md
          - scam.md
      - Harvest rules:
          - mse-escapement.md
          - mse-iceland.md
          - mse-slope.md
  - Reference:
      - Commands: reference/commands.md
      - Data:
          - reference/tables.md
          - bundled/README.md
      - Python:
          - reference/capjax.md
          - reference/capjax_kernels.md
          - reference/capjax_fitting.md
      - Evidence:
          - validation.md
          - reference/evidence/published-values.md
          - performance.md
      - The project:
          - contributing.md
          - CHANGELOG.md
