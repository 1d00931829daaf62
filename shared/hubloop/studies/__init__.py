"""A study from its options to its files, once for the command line, the Python API and the console.

`options` says what each kind takes, `values` checks what was given, `requests` makes the request of it, and `earlier`
reads the results that it builds on. `answers` asks a hub, and `files` and `folder` write what comes back.
"""
