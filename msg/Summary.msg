# The result of auditing one bag.

std_msgs/Header header    # when the audit ended
string verdict
string explanation
string bag
uint64 cycles             # candidates and certificates seen, a pair counting once
uint64 certificates       # recorded
uint64 checked            # cycles that were replayed
Count[] findings          # by kind
Count[] categories        # of the recorded certificates
Count[] exact_categories  # of the exact solver's
float64 latency_p50_ms    # of the recorded certificates; 0 with none
float64 latency_p99_ms
float64 latency_max_ms
