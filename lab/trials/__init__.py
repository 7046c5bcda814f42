"""Faults, probes and scheduling."""
