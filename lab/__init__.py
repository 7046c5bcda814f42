"""Measure BGP failover on real routers and price it in minutes of downtime a year."""
