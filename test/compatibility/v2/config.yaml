clearance_m: 0.4
agent_braking_mps2: 7.0
obstacle_memory_s: 4.0
