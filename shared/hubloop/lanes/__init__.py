"""Where `hubloop.crew` has its solves done: in this process, in one beside it, or on a Dask worker."""
