"""The page that `darkbayes app` serves, for those who do not script.

The form in the browser is the only state. On each change the browser sends all of it, and gets back
the parts of the page that follow from it:

    form.py (what was asked) -> the reader and one library call -> view.py (the report's own parts)

Nothing here computes a statistic, and nothing from the browser is run or opened as a path.
"""
