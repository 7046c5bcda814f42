"""Probes and faults for any lab whose nodes are network namespaces of this machine."""
