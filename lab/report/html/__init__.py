"""The report: one HTML file that needs no network and runs no script.

Each module works out one section, `page` gathers them, and templates/report/ lays them out.
"""
