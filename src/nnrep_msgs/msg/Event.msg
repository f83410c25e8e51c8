# One entry of the version store's audit log.

string time     # UTC, in ISO 8601.
string action   # start, swap, limits, rollback or fallback.
uint32 version  # The version that ran from then on.
uint32 parent   # The version that it was made from; 0 if none.
string reason   # Why, in words.
string figures  # The repair's Figures, as a JSON object; empty for other actions.
