# The objective and its split. Costs have no unit.

float64 total
float64 ego
string[] agent_ids
float64[] agents  # one for each of agent_ids, weighted by responsibility
