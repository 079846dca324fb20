"""The physical problems (gas, shock and tube), their results, and measures of those results."""
