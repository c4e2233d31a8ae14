"""Discord: slash commands over the gateway, posts over REST."""
