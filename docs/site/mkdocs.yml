# `make docs` builds the site from this file. A warning, such as a broken link, fails the build.
site_name: Fieldcast
docs_dir: ..
site_dir: ../../build/manual
exclude_docs: site/
strict: true
use_directory_urls: false
hooks: [pages.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would come from another host
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../../core]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Fieldcast: index.md
      - tutorial.md
      - choosing.md
  - Guides:
      - dashboard.md
      - talks.md
      - data.md
      - comparing.md
      - studies.md
      - systems.md
      - maps.md
      - regions.md
      - time.md
      - decisions.md
      - daily.md
      - warp.md
      - extending.md
      - sharing.md
  - Methods and scores:
      - methods.md
      - seasonal.md
      - wind.md
      - scores.md
  - Reference:
      - reference.md
      - API: []  # pages.py fills this in
  - About:
      - validation.md
      - performance.md
      - architecture.md
      - sources.md
