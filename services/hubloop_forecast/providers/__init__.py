"""Clients of those who publish weather forecasts and day-ahead prices."""
