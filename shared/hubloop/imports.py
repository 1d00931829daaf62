"""Late imports in a process with several threads."""

import threading

IMPORTING = threading.RLock()
"""Hold it around the first import of a large library.

When two threads enter one package by different modules, Python breaks their deadlock by handing one a half-made module,
and scipy, for one, then stays broken for the life of the process.
"""
