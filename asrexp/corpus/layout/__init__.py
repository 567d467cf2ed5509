"""From the paths of recordings to the pattern that says which part is the word and which the speaker."""
