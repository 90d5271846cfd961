site_name: simstudy
strict: true
use_directory_urls: false
hooks: [docs/layout.py, docs/config_table.py]
watch: [README.md, simstudy]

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
  - Start:
      - Overview: README.md
      - Tutorial: docs/tutorial.md
      - docs/glossary.md
  - Studies:
      - docs/studies.md
      - docs/extending.md
      - docs/notebooks.md
      - docs/estimators.md
      - docs/summaries.md
      - docs/sample-size.md
      - docs/dgps.md
      - docs/reports.md
      - docs/clusters.md
      - docs/containers.md
      - docs/store.md
      - docs/platforms.md
  - Unit-root tests:
      - docs/own-series.md
      - docs/files.md
      - docs/toolbox.md
      - docs/further-tests.md
      - docs/several-series.md
      - docs/plugins.md
      - docs/prepivoted.md
      - docs/garch.md
  - Results:
      - docs/replication.md
      - docs/size.md
      - docs/showcase.md
      - docs/speed.md
  - Reference:
      - docs/config.md
      - docs/reference.md
      - docs/upgrading.md
      - docs/contributing.md
