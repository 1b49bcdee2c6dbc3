clearance_m: 0.4
braking_jerk_mps3: 5.0
release_jerk_mps3: 2.0
stopping_time_constant_s: 0.5
