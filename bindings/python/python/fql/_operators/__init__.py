"""The operators. Each takes its input at any position, or as `input=`."""
