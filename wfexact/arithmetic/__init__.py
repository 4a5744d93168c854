"""Numbers, closed forms, precision and rounding. Nothing here knows any genetics."""
