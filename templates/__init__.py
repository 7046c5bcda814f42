"""Jinja templates for router configs and the report."""
