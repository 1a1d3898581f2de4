"""The pretrained policies, one folder for each architecture, and the file that holds one."""
