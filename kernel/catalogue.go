package kernel

import "github.com/krig/krig/internal/syntax"

// RBF is exp(−r²/2).
func RBF(columns ...string) Kernel { return call("rbf", nil, columns...) }

// Matern12 is exp(−r).
func Matern12(columns ...string) Kernel { return call("matern12", nil, columns...) }

// Matern32 is (1 + t)·exp(−t) with t = √3·r.
func Matern32(columns ...string) Kernel { return call("matern32", nil, columns...) }

// Matern52 is (1 + t + t²/3)·exp(−t) with t = √5·r.
func Matern52(columns ...string) Kernel { return call("matern52", nil, columns...) }

// Matern is 2¹⁻ᵛ·tᵛ·Kᵥ(t)/Γ(ν) with t = √(2ν)·r, for the setting nu.
func Matern(columns ...string) Kernel { return call("matern", nil, columns...) }

// RQ is the rational quadratic, (1 + r²/(2·alpha))^−alpha.
func RQ(columns ...string) Kernel { return call("rq", nil, columns...) }

// Wendland is (1 − r)⁴·(4r + 1) up to r = 1, in at most three dimensions.
func Wendland(columns ...string) Kernel { return call("wendland", nil, columns...) }

// Spherical is 1 − 3r/2 + r³/2 up to r = 1, in at most three dimensions.
func Spherical(columns ...string) Kernel { return call("spherical", nil, columns...) }

// Gibbs is [RBF] with a length function for each column.
func Gibbs(columns ...string) Kernel { return call("gibbs", nil, columns...) }

// Paciorek is a Matérn kernel whose sd, lengths and tilt are fields.
func Paciorek(columns ...string) Kernel { return call("paciorek", nil, columns...) }

// Wavelet is a sum over wavelets of a family, "haar" or "db2" to "db8", whose variances
// decay with their level at a rate that may change from place to place.
func Wavelet(family string, columns ...string) Kernel {
	return call("wavelet", nil, columns...).set("family", syntax.NewName(family))
}

// Periodic is exp(−2·Σ sin²(πΔ/period)/length²).
func Periodic(columns ...string) Kernel { return call("periodic", nil, columns...) }

// Cycle is Σ k^−decay·cos(2πkΔ/period) over so many harmonics k, scaled to be 1 at Δ = 0.
func Cycle(column string, harmonics int) Kernel {
	return call("cycle", nil, column).count("harmonics", harmonics)
}

// Cosine is Π cos(2πΔ/period).
func Cosine(columns ...string) Kernel { return call("cosine", nil, columns...) }

// Spectral is a spectral mixture: a sum of products of [RBF] and [Cosine].
func Spectral(components int, columns ...string) Kernel {
	return call("spectral", nil, columns...).count("components", components)
}

// Constant is 1. With a function for sd it is f(x)·f(x′).
func Constant() Kernel { return call("constant", nil) }

// White is 1 between points that agree in all its columns, and 0 between others.
func White(columns ...string) Kernel { return call("white", nil, columns...) }

// Linear is Σ (x − centre)·(x′ − centre), with an sd for each column.
func Linear(columns ...string) Kernel { return call("linear", nil, columns...) }

// Polynomial is (offset + Σ slope²·(x − centre)·(x′ − centre))^degree.
func Polynomial(degree int, columns ...string) Kernel {
	return call("polynomial", nil, columns...).count("degree", degree)
}

// Brownian is a random walk both ways from the setting origin.
func Brownian(column string) Kernel { return call("brownian", nil, column) }

// Trend is an integrated random walk whose slope fades. Its sd is that of the slope, and its
// damping the distance over which the slope falls by a factor of e.
func Trend(column string) Kernel { return call("trend", nil, column) }

// Tasks is a covariance between the levels of a column, of low rank plus a diagonal.
// Its settings are an sd for each level, and rank loadings for each.
func Tasks(column string, rank int) Kernel { return call("tasks", nil, column).count("rank", rank) }
