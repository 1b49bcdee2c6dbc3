# Two topics have one of these for every Certificate.
# carve/trajectory: what to drive now, whatever the advice. Empty only where no path is known.
# carve/repaired_trajectory: the certified trajectory. Empty for a refusal, and not to be driven
# on fall_back.

std_msgs/Header header  # as in the Certificate
CycleId id
string candidate
string advice           # as in the Certificate
Motion trajectory
