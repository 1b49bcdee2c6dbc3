# All that earlier cycles added to the scene. With it, one cycle can be replayed by itself.

string[] asked_ids
float64[] asked_s_ago     # one for each of asked_ids: time since it was first asked
string[] declined_ids     # were asked and did not yield, and are not asked again
TrackedObject[] vanished  # in conflict when their track was lost, moved on at their last speed
string[] standing_ids     # their measured speed wavers about zero, and counts as zero
