"""The island of Unije on its cable: four variants by their risk, and the backup that ends it."""
