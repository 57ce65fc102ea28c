// Package krig is Gaussian-process regression for data whose structure changes with
// scale and place.
//
// [Fit] takes a [Table] and returns a [Model], which predicts, describes itself and
// saves itself. Packages kernel, mean and param say what a model is made of, package
// formula reads the same from text, and package score measures how well it predicts.
//
// Every number is in the data's own units, and every spread is a standard deviation.
// The same data and seed give the same model whatever the number of threads.
package krig
