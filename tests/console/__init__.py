"""A package, so that the hub which its tests share stops when they end."""
