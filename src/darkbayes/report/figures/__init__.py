"""Figures: each function draws part of a record on the axes it is given.

No module here imports Matplotlib at the top, since outlines name their figures even when only a
terminal summary is wanted.
"""
