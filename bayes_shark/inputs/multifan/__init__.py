"""The files of MULTIFAN-CL, read into plain arrays and checked."""
