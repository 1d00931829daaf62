"""Charging points for an island's vehicles."""
