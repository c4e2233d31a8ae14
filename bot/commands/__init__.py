"""The commands, the same on every platform: each feature's declaration, handler and wording."""
