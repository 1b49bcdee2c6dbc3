# Names one input message.

string role                    # candidate, objects, odometry, signals or factors
builtin_interfaces/Time stamp  # its own stamp; 0 if it could not be decoded
string digest                  # over the fields that the certifier reads
