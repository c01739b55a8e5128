"""Tables, plots and the HTML report, all from a dataset."""
