title: Nonlocal decoding of positional information
author: The nlpi_utils contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, build, data, tests, benchmarks, "**.ipynb_checkpoints", ".*_cache"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: force # the cache would miss edits to the package
  timeout: 300
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

sphinx:
  extra_extensions: [sphinx-mathjax-offline]
  local_extensions:
    pages: book/_ext
    ledger: book/_ext
    public_data: book/_ext
  recursive_update: true
  config:
    bibtex_reference_style: author_year
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: [] # otherwise search appears twice and the sidebar toggle is dead
    nb_execution_show_tb: true
    nb_merge_streams: true
