"""iCalendar: reading and writing its files, and fetching them from the web."""
