"""Reliability models. Mathematics only: rates are per hour and a year is 8760 h."""
