"""What the services of the live loop share."""
