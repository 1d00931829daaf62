"""What can fail, what that costs, and what would prevent it."""
