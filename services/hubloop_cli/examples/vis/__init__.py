"""The island of Vis, screened with its cable and without."""
