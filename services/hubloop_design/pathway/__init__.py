"""Which packages to build in which period."""
