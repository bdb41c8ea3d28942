// The region inside the corners (u[], v[]), with its sides named "1", "2", ...
// Included by polygon and revolved.
corners = #u[];
For i In {1:corners}
  Point(i) = {u[i - 1], v[i - 1], 0, size};
EndFor
For i In {1:corners}
  Line(i) = {i, i % corners + 1};
  Physical Curve(Sprintf("%g", i)) = {i};
EndFor
Curve Loop(1) = {1:corners};
Plane Surface(1) = {1};
Physical Surface("body") = {1};
