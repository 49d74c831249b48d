# The manual as a site: `make docs`. Paths are the project's own, by scripts/docs_layout.py.
site_name: marketsim
site_dir: build/site
use_directory_urls: false  # So that the site also opens from a folder.
hooks: [scripts/docs_layout.py]

nav:
  - Home: README.md
  - Tutorials:
      - A queue log: docs/tutorials/queue.md
      - Trips and streets: docs/tutorials/city.md
      - A new algorithm: docs/tutorials/algorithm.md
      - A notebook: docs/tour.ipynb
  - Gallery: docs/gallery.md
  - Guides:
      - Input files: docs/input-files.md
      - Streets: docs/streets.md
      - Scenarios: docs/scenarios.md
      - A queue's rules: docs/rules.md
      - FlexMatch rule sets: docs/rule-sets.md
      - Fleets and pooling: docs/fleets.md
      - Studies: docs/studies.md
      - Tuning: docs/tuning.md
      - Stress tests: docs/stress.md
      - Pictures and the explorer: docs/pictures.md
      - Agents, monitors, live use: docs/extending.md
  - How it works:
      - The model: docs/model.md
      - Strategies: docs/strategies.md
      - adaptive: docs/adaptive.md
      - The optimum: docs/optimum.md
      - Benchmarks: docs/benchmarks.md
      - Architecture: docs/architecture.md
  - Look up:
      - Glossary: docs/glossary.md
      - Reference: docs/reference.md
      - Python: docs/api.md
      - Saved files: docs/saved-files.md
      - Data credits: scenarios/data/README.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # It would come from the network.
  navigation_depth: 2
extra_css: [docs/site/style.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
      # The manual's `console` blocks hold commands without prompts.
      extend_pygments_lang: [{ name: console, lang: bash }]
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
