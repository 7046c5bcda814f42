# A primary and two backups, in this order.
name: three-isp
edge: {name: GATE, asn: 200, announce: [200.0.0.0/14], lans: [200.1.0.0/24]}
upstream: {name: ISP0, asn: 100, lan: 100.0.0.0/24}
providers:
  ISP1: {asn: 101, mtbf: 1440h, mttr: 1h}
  ISP2: {asn: 102, mtbf: 1800h, mttr: 30min}
  ISP3: {asn: 103, mtbf: 1000h, mttr: 2h}
peerings:
  - {between: [ISP1, ISP2]}
