string SENDER_API="api"

builtin_interfaces/Time stamp
float32 max_velocity
bool use_constraints false
VelocityLimitConstraints constraints
string sender
