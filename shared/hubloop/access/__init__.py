"""Who may do what on a hub: credentials, users and their roles, and the rules for MQTT topics."""
