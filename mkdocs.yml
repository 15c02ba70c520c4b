site_name: alpframe
site_description: Extend functions and manifold embeddings to new points
strict: true
use_directory_urls: false  # so that the site also opens from disk
hooks: [docs/site/hooks.py]
exclude_docs: site/*.py
extra_css: [site/style.css]

validation:
  nav: {omitted_files: warn}
  links: {anchors: warn, absolute_links: warn, unrecognized_links: warn}

theme:
  name: material
  font: false  # else fetched from the internet
  palette: {primary: blue grey, accent: deep orange}
  features: [content.code.copy, navigation.sections, navigation.footer]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_", "!^bind$"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - Tutorials:
      - Predict with intervals: tutorials/intervals.md
      - Map cells, place new ones: tutorials/cells.md
      - Cells in a notebook: tutorials/notebook.md
      - Compare methods: tutorials/study.md
      - Write a plugin: tutorials/plugin.md
      - Change one part of the pyramid: tutorials/pyramid.md
  - The command:
      - usage.md
      - config.md
      - keys.md
      - tasks.md
      - data.md
      - gaps.md
      - maps.md
      - classes.md
      - composing.md
      - emulators.md
      - novelty.md
      - models.md
      - sweeps.md
      - cluster.md
      - comparing.md
  - Python:
      - python.md
      - estimators.md
      - figures.md
      - plugins.md
      - api.md
  - Methods and results:
      - method.md
      - cvlp.md
      - paper.md
      - accuracy.md
      - performance.md
      - peers.md
  - contributing.md
