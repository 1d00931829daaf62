"""Four homes with heat pumps, cars and appliances behind a tight connection, for real-time control."""
