//! Runs FQL programs on a database.
