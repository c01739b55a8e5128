"""The bounds that need no labels."""
