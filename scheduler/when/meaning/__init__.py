"""From parts to rules: what a phrase means at a certain time, in a certain zone."""
