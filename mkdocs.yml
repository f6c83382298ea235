site_name: hrlab
site_description: An experiment framework for wearable sensor data
exclude_docs: tools/
hooks: [docs/tools/hooks.py]

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  icon:
    logo: material/heart-pulse
  features: [content.code.copy, navigation.footer, search.highlight]

plugins: [search, offline]  # offline: site/index.html works from disk, without a server
extra:
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

validation:  # `mkdocs build --strict` fails on each of these
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: reference/python/*
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/clean-workouts.md
      - tutorials/run-an-experiment.md
  - Working with recordings:
      - guides/whole-job.md
      - guides/reading.md
      - guides/cleaning.md
      - guides/review.md
      - guides/repaired-copies.md
      - guides/quality-control.md
      - guides/llm-reviewer.md
      - guides/recovery.md
      - guides/fitness.md
      - guides/two-devices.md
      - guides/validating.md
      - guides/python.md
  - Running experiments:
      - guides/datasets.md
      - guides/training.md
      - guides/evaluating.md
      - guides/comparing.md
      - guides/benchmarking.md
      - guides/cluster.md
      - guides/plans.md
      - guides/gestures.md
      - guides/extending.md
      - guides/memory.md
  - method.md
  - results.md
  - limits.md
  - Reference:
      - reference/commands.md
      - reference/keys.md
      - reference/command-line.md
      - reference/python.md
      - reference/outputs.md
      - reference/formats.md
      - reference/faults.md
      - reference/repaired-copies.md
      - reference/review-store.md
      - reference/quality-control.md
      - reference/llm-reviewer.md
      - reference/recovery.md
      - reference/fitness.md
      - reference/devices.md
      - reference/datasets.md
      - reference/models.md
      - reference/training.md
      - reference/comparison.md
      - reference/benchmark.md
      - reference/injected-faults.md
      - reference/gestures.md
      - reference/more-results.md
      - reference/architecture.md
  - glossary.md
  - credits.md
