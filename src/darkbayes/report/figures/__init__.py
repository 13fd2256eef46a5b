"""Figures: each function draws part of a record on the axes it is given.

Matplotlib is imported only when a figure is drawn, since outlines name their figures even when only
a terminal summary is wanted.
"""
