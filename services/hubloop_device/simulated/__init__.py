"""Simulated devices. They have physics of their own, so a wrong plan shows."""
