# The conservative profile. Every other setting is as in default.yaml, which explains them all.

# The gaps that Autoware's intersection module wants at a junction without signals.
time_gap_ego_first_s: 4.0
time_gap_ego_second_s: 3.0
# A moving vehicle may speed up unasked.
agent_speed_up_mps2: 1.0
# Only the caller, a signal or the map can take an agent's priority away.
proxy_roles: false
