"""Slow and fast charging points for a holiday island like Borkum, on scarce space."""
