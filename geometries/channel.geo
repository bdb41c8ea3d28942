// The long section of a continuous furnace: x runs from the charging door, and the stock lies on
// y = 0. Each slope becomes steps at the heights of their middles. Lengths are in metres.
If (!Exists(length))
  length[] = {9, 7, 7, 6};
  sections[] = {3, 3, 3, 1};
  roof_entry[] = {1.1, 1.1, 1.1, 1.4};
  roof_exit[] = {1.1, 2.3, 2.3, 1.4};
  pit_entry[] = {0, 1.1, 1.1, 0};  // 0 is a solid hearth
  pit_exit[] = {0, 2.1, 2.1, 0};
EndIf

Geometry.AutoCoherence = 0;
start = 0;
For zone In {0:#length[] - 1}
  steps[] = {};
  For k In {0:sections[zone] - 1}
    x0 = start + length[zone]*k/sections[zone];
    x1 = start + length[zone]*(k + 1)/sections[zone];
    middle = (k + 0.5)/sections[zone];
    y[] = {roof_entry[zone] + middle*(roof_exit[zone] - roof_entry[zone])};
    If (pit_entry[zone] > 0)
      y[] += -(pit_entry[zone] + middle*(pit_exit[zone] - pit_entry[zone]));
    EndIf
    For side In {0:#y[] - 1}  // a rectangle between the stock and the roof, or the pit's floor
      p = newp;
      Point(p) = {x0, 0, 0}; Point(p + 1) = {x1, 0, 0};
      Point(p + 2) = {x1, y[side], 0}; Point(p + 3) = {x0, y[side], 0};
      c = newc;
      For corner In {0:3}
        Line(c + corner) = {p + corner, p + (corner + 1) % 4};
      EndFor
      loop = newcl; Curve Loop(loop) = {c:c + 3};
      s = news; Plane Surface(s) = {loop};
      steps[] += s;
    EndFor
  EndFor
  Physical Surface(Sprintf("zone %g", zone + 1), zone + 1) = {steps[]};
  start += length[zone];
EndFor
