site_name: mostflux
site_description: Turbulent surface fluxes by Monin-Obukhov similarity
theme: readthedocs
exclude_docs: "*.py"
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - toc:
      permalink: true
hooks:
  - docs/hooks.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            show_bases: false
            show_labels: false
            # The fields of a record, with their defaults.
            show_if_no_docstring: true
            members_order: source
            heading_level: 3
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            separate_signature: true
            filters: ["!^_"]
nav:
  - Start: index.md
  - What you have:
      - Towers and weather stations: land.md
      - Buoys and ships: sea.md
      - Wind masts and profiles: profiles.md
      - Reanalyses and weather models: grids.md
      - Your own model: embedding.md
  - More to compute:
      - Choosing a method: methods.md
      - Measured fluxes and gases: measured.md
      - Stability, roughness and the boundary layer: diagnostics.md
      - Sodar: sodar.md
      - Soil: soil.md
  - Changing the physics:
      - Surfaces, roughness and schemes: schemes.md
      - Sea schemes and other programs: sea_schemes.md
      - Your own physics: own_physics.md
  - Files:
      - Inputs: inputs.md
      - Tables: tables.md
      - Batch runs and clusters: batch.md
      - Figures: plotting.md
  - Trusting it:
      - Status flags: status.md
      - Derivatives and errors: sensitivity.md
      - Equations and limits: equations.md
      - Validation: validation.md
      - Speed and memory: performance.md
  - Reference:
      - Reference tables: reference.md
      - API: api.md
      - Bibliography: references.md
      - Architecture: architecture.md
      - The compiler: compiler.md
