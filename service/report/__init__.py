"""Self-contained HTML reports. Nothing here needs HTTP or the store."""
