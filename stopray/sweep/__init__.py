"""From a spec to cells to Ray tasks."""
