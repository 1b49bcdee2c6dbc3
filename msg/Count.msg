# How often something occurred.

string name
uint64 count
