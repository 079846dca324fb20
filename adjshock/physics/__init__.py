"""The gases and the flows that users describe, their results, and measures of those results."""
