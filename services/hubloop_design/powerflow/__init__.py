"""The AC power flow in every step, and operation that holds in it."""
