# The verdict on one candidate. Its trajectories are in the Fallback and the RepairedTrajectory
# of the same id. Times count from the stamp.

std_msgs/Header header  # the scene's instant: when the cycle began. `inputs` has the candidate's.

# satisfied, ego_only, elicited, joint (accepted); over_budget, non_repairable, invalid_input,
# stale_input, timeout, unverified (refused)
string category
string advice           # what to do now: proceed, proceed_repaired or fall_back
string explanation
bool accepted
bool guarded            # every request is carried out and seen before the commit point
string binding_rule     # empty if no rule is violated
Margin[] margins
EgoEdit[] ego_edits
Request[] requests
RequestState[] request_states
Cost cost
string[] assumptions
string solver           # greedy or exact
bool proven_minimal     # no cheaper repair exists; for a refusal, no affordable one

CycleId id
string candidate        # the candidate's name or generator; may be empty
uint32 candidate_index  # its place in the message that held it
bool stop_lifted        # the verdict is on the candidate without its stop before the conflict
float64 latency_ms      # from the candidate's arrival to the verdict
float64 budget_ms       # the latency budget; n times it for the nth of candidates that came together
uint32 skipped          # candidate messages overtaken by a newer one since the last certificate
InputName[] inputs
Carryover carryover
string scene_digest     # empty if no scene could be built
string config_digest    # these three are those of the Configuration in force
string settings_digest
string map_digest       # empty with no map
uint32 schema_version
