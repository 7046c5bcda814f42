# BFD and conditional defaults together, with a requirement that they meet.
name: hardened
edge: {name: GATE, asn: 200, announce: [200.0.0.0/14], lans: [200.1.0.0/24]}
upstream: {name: ISP0, asn: 100, lan: 100.0.0.0/24}
providers:
  ISP1: {asn: 101, mtbf: 1440h, mttr: 1h, default_route: conditional}
  ISP2: {asn: 102, mtbf: 1800h, mttr: 30min, default_route: conditional}
peerings:
  - {between: [ISP1, ISP2]}
bfd: {interval: 300ms, multiplier: 3}
require: {max_outage: 10s, availability: 99.999%}
