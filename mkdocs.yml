# `mkdocs build --strict` writes the manual to site/. It loads nothing from elsewhere.
site_name: bayes_shark
site_description: Bayesian shark stock assessment
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # It comes from a CDN. Pygments colours the code instead.
  navigation_depth: 3
extra_css: [site.css]
hooks: [docs/tools/pages.py, docs/tools/equations.py]
exclude_docs: tools/

nav:
  - Home: index.md
  - tutorial.md
  - Models:
      - surplus-production.md
      - age-structured.md
      - spatial.md
      - life-history.md
      - demography.md
      - steepness.md
      - stock-recruit.md
      - tags.md
      - cpue.md
  - Using it:
      - input.md
      - specs.md
      - priors.md
      - fits.md
      - report.md
      - checks.md
      - projections.md
      - sensitivity.md
      - jabba.md
      - multifan.md
      - stock-synthesis.md
      - pymc.md
  - Lessons:
      - A first assessment: notebooks/1-first-assessment.md
      - Life history to advice: notebooks/2-life-history-to-advice.md
      - Prior sensitivity: notebooks/3-prior-sensitivity.md
      - Tags: notebooks/4-tags.md
      - Sets to an index: notebooks/5-sets-to-index.md
      - An age-structured assessment: notebooks/6-age-structured.md
      - Extending in PyMC: notebooks/7-extending-in-pymc.md
      - A spatial assessment: notebooks/8-spatial.md
  - Evidence:
      - validation.md
      - calibration.md
      - benchmarks.md
  - Reference:
      - api.md
      - adding-a-model.md
      - references.md
      - Bundled data: data/README.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc:
      permalink: true
      # The same anchors as GitHub's, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
  - pymdownx.highlight: {noclasses: true}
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
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            extensions: [griffe_sphinx]  # Reads the `#:` comments on attributes.
            # Private names, and those that only a new model or analysis defines.
            filters: ["!^_", "!^(compute|verify|sections|checks|name|settings_type)$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
