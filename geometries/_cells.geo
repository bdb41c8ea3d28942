// Rounds `wanted` up to a number of `cells`: 4, 5, 6 or 7 times a power of two. So halving the size
// doubles the count exactly, and errors fall smoothly. Above 8 it is even, with a node at the centre.
unit = 2^Max(Floor(Log(wanted)/Log(2) + 1e-9) - 2, 0);
cells = Max(unit*Ceil(wanted/unit - 1e-6), 2);
