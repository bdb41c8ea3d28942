// The profile of a body of revolution, through r = u[], z = v[]. Lengths are in metres.
DefineConstant[ size = 0.01 ];
If (!Exists(u))
  u[] = {0, 0.2, 0.2, 0.1, 0.1, 0};
  v[] = {0, 0, 0.3, 0.3, 0.6, 0.6};
EndIf

Include "_outline.geo";
