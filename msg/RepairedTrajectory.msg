# The certified trajectory. There is one for every Certificate; it is empty for a refusal.

std_msgs/Header header  # as in the Certificate
CycleId id
string candidate
string advice           # as in the Certificate. On fall_back, follow the Fallback and not this.
Motion trajectory
