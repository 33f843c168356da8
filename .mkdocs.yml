site_name: Vagus
site_description: Machine learning on signals from the body
use_directory_urls: false  # so that the site opens from disk
hooks: [tests/support/vagus_site.py, tests/support/vagus_gallery.py]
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
      - exports.md
      - recipes.md
      - Steps:
          - steps.md
          - steps/readers.md
          - steps/preprocessors.md
          - steps/extractors.md
          - steps/selectors.md
          - steps/models.md
          - steps/evaluators.md
      - commands.md
      - serve.md
      - bench.md
      - results.md
      - api.md
      - clusters.md
  - Methods:
      - methods/baselines.md
      - methods/lung-disease.md
      - methods/lung-sounds.md
      - methods/sound-quality.md
      - methods/murmurs.md
      - methods/sound-and-eit.md
      - methods/sleep.md
      - methods/lung-methods.md
  - Project:
      - architecture.md
      - speed.md
      - limits.md
      - contributing.md
