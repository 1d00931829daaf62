"""A closed system of 13 buses that clears energy and reserve together, with nodal prices."""
