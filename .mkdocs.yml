site_name: Vagus
site_description: Machine learning on signals from the body
use_directory_urls: false  # so that the site opens from disk
hooks: [tests/support/vagus_site.py]
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
  navigation_depth: 3
extra_css: [site.css]
markdown_extensions: [tables, fenced_code, {toc: {permalink: true}}]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Vagus: index.md
  - Tutorials:
      - first-study.md
      - another-clinic.md
      - writing-a-plugin.md
  - Reference:
      - data.md
      - recipes.md
      - steps.md
      - commands.md
      - serve.md
      - results.md
      - clusters.md
  - Methods:
      - methods/baselines.md
      - methods/lung-disease.md
      - methods/sound-quality.md
      - methods/sound-and-eit.md
      - methods/sleep.md
      - methods/lung-methods.md
  - Project:
      - architecture.md
      - speed.md
      - limits.md
      - contributing.md
