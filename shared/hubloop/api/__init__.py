"""The Python API. Users import its names from `hubloop` itself."""

import os

# gRPC's core reads this when it loads. It would otherwise write a line to the notebook whenever a hub stops.
os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
