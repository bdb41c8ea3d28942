// Any section, through the corners x = u[], y = v[]. Lengths are in metres.
DefineConstant[ size = 0.01 ];
If (!Exists(u))
  u[] = {0, 0.3, 0.3, 0.1, 0.1, 0};
  v[] = {0, 0, 0.1, 0.1, 0.3, 0.3};
EndIf

Include "_outline.geo";
