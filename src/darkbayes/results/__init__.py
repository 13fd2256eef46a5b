"""Results as frozen, typed records, and their JSON."""
