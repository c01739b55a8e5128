"""The primal search that starts the exact methods."""
