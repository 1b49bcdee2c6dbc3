builtin_interfaces/Time stamp
bool command false
string sender
