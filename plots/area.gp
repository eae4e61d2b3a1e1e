# Speed against area.

figure = "area"
load "plots/common.gp"
load "plots/front.gp"
