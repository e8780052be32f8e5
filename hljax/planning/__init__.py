"""What to expect of a life test before it is run, and how to choose one."""
