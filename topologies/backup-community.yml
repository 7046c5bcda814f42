# Providers prefer their customers' routes, and a community tells ISP2 that it is the backup.
name: backup-community
edge: {name: GATE, asn: 200, announce: [200.0.0.0/14], lans: [200.1.0.0/24]}
upstream: {name: ISP0, asn: 100, lan: 100.0.0.0/24}
providers:
  ISP1: {asn: 101, mtbf: 1440h, mttr: 1h, prefers_customers: true}
  ISP2: {asn: 102, mtbf: 1800h, mttr: 30min, prefers_customers: true}
peerings:
  - {between: [ISP1, ISP2]}
policy: {backup_community: true}
