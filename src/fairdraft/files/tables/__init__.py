"""Preference files. `preferences` is the way in, and every format ends in `answers`.

PrefLib, fairpyx and .npy have a module each. A table goes through these steps:

    header, dropping    find the table in a grid of text, and take out what --drop names
    roles, long         the long form: a row for each agent, item and answer
    layouts             a row for each agent, read with the help of:
      columns             which columns hold the answers
      details, outliers   prices, rooms and capacities, known by name or by their cells
      agents, duplicates  who each row is, and who answered twice (`times` says which answer is later)
      cells, ranks        scores, and whether they are ranks or values; or `choices`, where cells name items
      table_rules         copies and limits, and `conflicts`
    account             name every column that is left, or stop
    item_list           match the items with those of --items

Each step appends to a list of notes what it decided, and raises `InputError` with a flag where it cannot.
"""
