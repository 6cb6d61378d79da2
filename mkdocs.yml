# The settings of Zensical, which reads this file. `make docs` fills docs_dir.
site_name: morphchain
site_description: Simulate robotic metamaterials that learn to change shape
docs_dir: build/pages
site_dir: build/site
plugins: [search, offline]  # so that the site, and its search, also work from disk
extra:
  polyfills: [iframe-worker.js]
extra_css: [style.css]

theme:
  font: false  # its fonts would come from another host
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

validation:
  invalid_links: true
  invalid_link_anchors: true

nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - concepts.md
  - glossary.md
  - Shapes and learning:
      - how-to/learn.md
      - how-to/own-rule.md
      - how-to/design.md
      - how-to/validate.md
      - how-to/inspect.md
      - how-to/grip.md
      - how-to/linkage.md
  - Locomotion:
      - how-to/walk.md
      - how-to/motion.md
      - how-to/search.md
      - how-to/adapt.md
      - how-to/terrain.md
      - how-to/sweep.md
      - how-to/gymnasium.md
  - Your robot and your tools:
      - how-to/robot.md
      - how-to/train-robot.md
      - how-to/unequal.md
      - how-to/experiment.md
      - how-to/play.md
      - how-to/film.md
      - how-to/export.md
  - Reference:
      - reference/commands.md
      - reference/hardware.md
      - reference/tasks.md
      - reference/ground.md
      - reference/files.md
      - reference/environments.md
      - reference/python.md
  - Measurements:
      - measurements/index.md
      - measurements/transfer.md
      - measurements/design.md
      - measurements/learning.md
      - measurements/linkages.md
      - measurements/walking.md
      - measurements/adaptation.md
      - measurements/environments.md
      - measurements/calibration.md
      - measurements/firmware.md
      - measurements/engines.md
      - measurements/browser.md
      - measurements/speed.md
  - Background:
      - rules.md
      - paper.md
      - architecture.md
