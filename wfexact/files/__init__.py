"""Reading the tables that users have, and writing files safely."""
