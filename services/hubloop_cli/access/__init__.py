"""Making and changing a hub's access folder: its certificates, its users, and the brokers' access lists."""
