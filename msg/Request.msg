# What one agent is asked: keep its speed for the reaction time, brake by the amount, hold.

string agent_id
string role                  # equal or yielding
string role_source           # declared, signal, regulatory, all_way_stop, geometry_arrival, ...
float64 speed_reduction_mps
float64 envelope_mps         # the most that it may be asked
float64 deceleration_mps2
float64 reaction_time_s
