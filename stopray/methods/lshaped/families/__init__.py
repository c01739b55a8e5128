"""The families of optimality cuts. Each module is a `context.Family`."""
