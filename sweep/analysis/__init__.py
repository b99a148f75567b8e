"""`sweep analyse`: the stability analysis that papers do by hand, in symbols where it can be and in numbers always."""
