# A rule's worst margin against one agent. Negative means violated; 999 stands for infinity.

string rule      # collision and time_gap are in s, drivable in m/s, the others in m
string agent_id  # empty for a rule of the map
float64 before
float64 after    # with the repair
