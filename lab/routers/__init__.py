"""Talking to a router and parsing its answers."""
