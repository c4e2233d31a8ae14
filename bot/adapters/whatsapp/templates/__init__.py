"""The templates that Meta approves, which alone can reach a closed window."""
