"""The Integer L-shaped methods, 2ILM and 3ILM."""
