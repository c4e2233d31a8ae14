"""What people hand the bot to post, on any platform: markup, layouts and pasted JSON."""
