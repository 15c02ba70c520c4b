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
      - Write a plugin: tutorials/plugin.md
      - Change the pyramid: tutorials/pyramid.md
      - Make a study: tutorials/study.md
      - Predict with intervals: tutorials/intervals.md
      - Map cells, place new ones: tutorials/cells.md
      - Label cells in a notebook: tutorials/notebook.md
  - Guides:
      - usage.md
      - data.md
      - estimators.md
      - composing.md
      - config.md
      - sweeps.md
      - comparing.md
      - cluster.md
      - python.md
      - models.md
      - classes.md
      - emulators.md
      - gaps.md
      - maps.md
      - novelty.md
  - The method:
      - method.md
      - cvlp.md
      - embedders.md
      - paper.md
      - peers.md
  - Plugins:
      - plugins.md
      - hooks.md
  - Benchmarks:
      - accuracy.md
      - quality.md
      - performance.md
  - Reference:
      - keys.md
      - api.md
  - Contributors:
      - contributing.md
