"""The tutorial's home, with a stand-in meter export as a portal would give it."""
