format: 1
member: home
driver: simulated
community: community.yaml
