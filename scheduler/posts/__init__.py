"""Making a post from a schedule, or from a calendar's event."""
