# One thing that the audit found.

std_msgs/Header header    # the instant of the cycle concerned; 0 if it is about the whole bag

# unsound, missed_repair, costlier, late, missing, not_auditable, map_mismatch, config_mismatch,
# and others that docs/ lists. Expect kinds that you do not know.
string kind
string severity           # error, warning or info
string explanation
string bag
CycleId id                # of the certificate; the run is empty if there is none
string candidate
string recorded_category  # empty if not known
string exact_category     # empty if not known
float64 recorded_cost     # 0 unless recorded_category is an acceptance
float64 exact_cost        # 0 unless exact_category is an acceptance
float64 latency_ms
