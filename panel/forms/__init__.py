"""What makes every form of the panel and of admin safe to use.

once         A form that is sent twice has one effect
merging      A form that is older than its record does not undo a colleague's change
kept_files   Chosen files survive an error in another field
for_admin    The last two, for the forms that admin makes
"""
