"""The topology file, and the routers, links and sessions that it expands to."""
