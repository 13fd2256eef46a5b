"""What each kind of report says: one module a kind, each with `outline(record)`."""
