# One provider, and so nothing to fail over to: the figure that a second one must beat.
name: single-isp
edge: {name: GATE, asn: 200, announce: [200.0.0.0/14], lans: [200.1.0.0/24]}
upstream: {name: ISP0, asn: 100, lan: 100.0.0.0/24}
providers:
  ISP1: {asn: 101, mtbf: 1440h, mttr: 1h}
