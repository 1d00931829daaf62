"""One house that weighs solar panels, a battery and a heat pump: the shortest file to start from."""
