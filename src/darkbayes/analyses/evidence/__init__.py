"""The evidence and the intrinsic Bayes factors of users' own PyMC and Stan models."""
