# What is left to the ego if nobody yields. There is one for every Certificate.

std_msgs/Header header  # as in the Certificate
CycleId id
string candidate

bool active             # the vehicle should carry out the action now
string reason           # why; empty if not active
# ego_repair, stop, carry_on (keep to the plan), slow_down (less than hardest braking), brake (hardest
# braking), clear (quickest way out); or empty
string action
bool certified          # true for ego_repair and stop only

bool has_stop           # a stop short of the conflicts exists
float64 commit_by_s     # the last moment, from the stamp, at which the ego can switch to that stop

bool has_ego_repair     # a repair exists that asks nothing of anyone
EgoEdit[] ego_repair_edits
float64 ego_repair_cost

Motion action_trajectory  # also empty where the ego's path is not known: then brake in the lane
Motion stop_trajectory    # switches to braking at commit_by_s
Motion ego_repair_trajectory
