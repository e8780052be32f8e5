"""Reading life-test data from files and data frames."""
