std_msgs/Header header
SafetyFactor[] factors
bool is_safe
string detail
