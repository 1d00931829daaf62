"""What `hubloop init` writes. Each example is a package here, whose docstring describes it in a line.

It holds a commented `community.yaml` and, if that reads files, a `data.py` whose `build()` gives their text by name.
"""
