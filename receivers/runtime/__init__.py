"""What every layer of a server process stands on. See docs/architecture.md."""
