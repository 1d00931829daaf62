"""The web console. Every page reads and writes through the operator's gRPC API, with its visitor's token."""
