"""The island of Krk from its indicators alone: which technologies, and how much of each."""
