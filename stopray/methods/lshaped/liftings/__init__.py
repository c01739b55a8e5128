"""The liftings of the flow constraints. Each module has a function `lift(relaxation)`."""
