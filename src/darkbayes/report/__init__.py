"""Results as text, figures and HTML. Nothing here computes a statistic.

Every report is made from a result's record alone, so the three forms cannot differ and a saved
result renders again without being recomputed:

    record -> outlines/ (what to say) -> terminal.py | html.py (how to show it)
"""
