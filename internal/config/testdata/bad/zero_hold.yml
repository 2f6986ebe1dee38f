# want zero_hold.yml:4: changes.hold: must be above zero
region: cn-hangzhou
workspaces: [w]
changes: {hold: 0s}
