// Package steer says where to measure next.
//
// [Suggest] asks a fitted model for one point or a batch. An [Experiment] is the whole
// loop: [Experiment.Ask] for a point, measure it, and [Experiment.Tell] the result. It
// starts from nothing, and refits its model in the background.
//
// Points are rated by an acquisition. These explore:
//
//	variance     the function's variance
//	ivr          the fall in that variance, averaged over the box or the candidates
//	gradient     the steepness of the mean, times the sd
//	curvature    the curvature of the mean, times the sd
//	information  what a measurement tells of the function, in nats
//
// These seek the highest value, or the lowest:
//
//	ei           the expected improvement on the best point measured
//	pi           the probability of an improvement
//	ucb          the mean plus a multiple of the sd
//	thompson     a random draw of the function
//	kg           the knowledge gradient: the expected rise in the highest mean
//
// And range is the probability that the function lies between two values. For a model
// with a log transform, all of them rate the logarithm.
package steer
