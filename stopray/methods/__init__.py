"""The solution methods, from an instance and settings to a result."""
