"""An island like Borkum: its cable against wind, solar parks and storage, on scarce land."""
