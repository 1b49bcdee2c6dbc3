clearance_m: 0.4
time_gap_ego_first_s: 1.2
