# What has become of a request, followed across cycles.

string agent_id
string state  # pending, observed or not_observed
