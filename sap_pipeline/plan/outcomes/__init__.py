"""The `outcomes` section: the types of outcome, and the recipes that compute one."""
