"""An off-grid village like Ginostra, with solar panels, a battery and hydrogen for the summer."""
