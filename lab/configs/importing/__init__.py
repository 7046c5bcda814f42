"""Reads an edge router's own FRR or IOS config, and fits a lab around it."""
