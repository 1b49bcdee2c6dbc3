"""From one cycle to the next: tracking, and the supervisor that decides the advice."""
