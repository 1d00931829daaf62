"""`python -m hubloop_cli`, which is how the launcher starts a service."""

import sys

from hubloop_cli.main import main

if __name__ == "__main__":
    sys.exit(main())
