"""The kinds of data that a fit compares with the model. Each is one class in one file."""
