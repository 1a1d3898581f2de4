"""The networks and the policy file that holds one."""
