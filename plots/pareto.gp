# Speed against efficiency.

figure = "pareto"
load "plots/common.gp"
load "plots/front.gp"
