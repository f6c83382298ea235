"""The order in which things happen. Commands, the review page and the Python functions all call this."""
