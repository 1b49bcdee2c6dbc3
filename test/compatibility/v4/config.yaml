clearance_m: 0.4
amber_passing_s: 1.5
