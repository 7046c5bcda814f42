"""Where the routers run."""
