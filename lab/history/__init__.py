"""From router logs and incident tables to each provider's MTBF and MTTR."""
