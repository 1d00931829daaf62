"""Generated from proto/hubloop/v1 by `make proto`."""
