"""Routers that already run, and that are not ours."""
