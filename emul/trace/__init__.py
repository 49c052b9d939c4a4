"""Traces: recording, writing, and putting into words. docs/traces.md has the format."""
