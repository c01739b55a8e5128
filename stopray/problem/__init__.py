"""Instances, travel times, and what a solution is worth."""
