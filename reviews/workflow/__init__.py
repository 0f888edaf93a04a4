"""One function for each change of state, shared by pages, tasks and commands.

Each checks the role, changes the rows and writes the audit event in one transaction. All that touches a case
first locks its submission, so two people never act on a stale read.
"""
