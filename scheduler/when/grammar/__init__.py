"""From tokens to parts. Each rule takes a position and yields every reading that begins there."""
