site_name: simstudy
strict: true
use_directory_urls: false
hooks: [docs/layout.py, docs/config_table.py, docs/formulas.py]
watch: [README.md, CHANGELOG.md, simstudy]

theme:
  name: material
  font: false  # the reader's own, so that the site needs no network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra_css: [docs/site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            separate_signature: true
            show_if_no_docstring: false
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Overview: README.md
  - Tutorials:
      - docs/tutorial.md
      - docs/estimators.md
      - Test a series of your own: docs/own-series.md
  - How to:
      - docs/reproduce.md
      - docs/own-dgp.md
      - docs/plugins.md
      - docs/fixed-design.md
      - docs/summaries.md
      - docs/comparing.md
      - docs/r.md
      - docs/sample-size.md
      - docs/tables.md
      - docs/resuming.md
      - docs/notebooks.md
      - docs/clusters.md
      - docs/containers.md
      - Test several series: docs/several-series.md
  - Reference:
      - docs/glossary.md
      - docs/studies.md
      - docs/config.md
      - docs/extending.md
      - docs/measures.md
      - docs/reports.md
      - docs/cluster-reference.md
      - docs/dgps.md
      - docs/toolbox.md
      - docs/tests.md
      - docs/prepivoted.md
      - docs/files.md
      - docs/reference.md
      - docs/store.md
      - docs/platforms.md
      - CHANGELOG.md
      - docs/contributing.md
  - Evidence:
      - docs/replication.md
      - docs/size.md
      - docs/agreement.md
      - docs/showcase.md
      - docs/accuracy.md
      - docs/speed.md
