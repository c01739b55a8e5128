"""Run records, their store, the dataset and the audit."""
