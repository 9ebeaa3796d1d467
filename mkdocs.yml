site_name: discopt
nav:
  - index.md
  - concepts.md
  - problems.md
  - constraints.md
  - choosing.md
  - proofs.md
  - parallel.md
  - files.md
  - libraries.md
  - classes.md
  - extending.md
  - method.md
  - benchmarks.md
  - reference.md
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            show_source: false
            filters: ["!^_", "^__call__$"]
