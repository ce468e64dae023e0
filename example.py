import thermorig

pr = thermorig.prandtl("water", 40)
nu = thermorig.correlation("dittus-boelter", re=20_000, pr=pr, heated=1)
h = thermorig.enthalpy("R134a", pressure="3 bar", quality=1)
