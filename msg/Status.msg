# One cycle in a few lines, for a person to read. There is one for every Certificate.

std_msgs/Header header  # as in the Certificate
CycleId id
string candidate
string advice           # proceed, proceed_repaired or fall_back
string sentence         # what to do, and why, in at most 128 characters
float64 commit_in_s     # from the stamp to the commit point; infinite if no stop lies ahead
