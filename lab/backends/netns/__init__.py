"""The embedded backend: FRR's daemons in Linux namespaces of our own."""
