"""What a run shows. Each kind of study has a module of its name here, with these functions:

    def figures(outcome: Outcome) -> list[Figure]      the key figures, for the terminal and the head of the page
    def sections(outcome: Outcome) -> list[Section]    the rest of the page
    def listings(outcome: Outcome) -> list[Listing]    optional: short tables for the terminal

`parts` holds those types, `charts` the charts. All text in them is plain, and is escaped where it is shown.
"""
