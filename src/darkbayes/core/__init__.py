"""What every other layer builds on: the measurements, training samples and linear algebra."""
