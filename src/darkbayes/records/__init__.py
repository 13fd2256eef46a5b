"""What each kind of result holds: frozen, typed records whose fields are the entries of its JSON.

Records are plain data. `report/` puts them into words, and `results/` gives them their methods.
"""
