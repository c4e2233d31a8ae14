"""Making a schedule: a post, a poll or a campaign."""
