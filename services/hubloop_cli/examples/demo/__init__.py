"""Six mixed members with heat, behind one connection: the community of `hubloop demo`."""
