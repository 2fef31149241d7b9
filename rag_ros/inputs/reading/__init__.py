"""Decode text, parse YAML and JSON, and check values, with errors that name the place."""
