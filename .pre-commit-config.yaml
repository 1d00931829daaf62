# The hooks use the project's own locked tools, so run `make install` first.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: import-linter
        name: import-linter
        entry: .venv/bin/lint-imports
        language: system
        types: [python]
        pass_filenames: false
      - id: buf-lint
        name: buf lint
        entry: .venv/bin/buf lint
        language: system
        files: ^proto/
        pass_filenames: false
      - id: generated-code
        name: generated code is current
        entry: .venv/bin/python tools/generate_protos.py --check
        language: system
        files: ^(proto|shared/hubloop/v1)/
        pass_filenames: false
