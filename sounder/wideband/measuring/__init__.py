"""From a profile of any sounder to its noise floor, paths, statistics and doubts."""
