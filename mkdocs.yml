site_name: flowecg
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: "*.py"
theme:
  name: mkdocs
  highlightjs: false # It would load from the network.
  navigation_depth: 3
markdown_extensions: [toc: {permalink: "#"}]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Start: [index.md, tutorial.md]
  - Tasks:
      - recipes.md
      - pipelines.md
      - live.md
      - viewer.md
      - comparing.md
      - plugins.md
      - upgrading.md
  - Methods:
      - methods/flow.md
      - methods/labels.md
      - methods/fibrillation.md
      - methods/pauses.md
      - methods/waves.md
      - methods/findings.md
      - methods/resting.md
      - methods/hrv.md
      - methods/breathing.md
      - methods/filters.md
      - Published designs:
          - methods/detectors.md
          - methods/etri.md
          - methods/ensemble.md
          - methods/chair.md
      - Model cards: [] # Filled by the hook, as are the benchmarks.
  - Benchmarks: [benchmarks.md]
  - Reference: [inputs.md, results.md, tables.md, nodes.md, api.md, deprecated.md]
  - Project: [contributing.md, architecture.md, changelog.md, security.md, license.md]
