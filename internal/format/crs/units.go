package crs

import "math"

// A linearUnit is one of length.
type linearUnit struct {
	name    string // EPSG's
	code    int    // EPSG's, or userDefined
	metres  float64
	symbols []string // as CF has it, and then other spellings
}

var linearUnits = []linearUnit{
	{"metre", 9001, 1, []string{"m", "metres", "meter", "meters"}},
	{"kilometre", 9036, 1000, []string{"km", "kilometres", "kilometer", "kilometers"}},
	{"foot", 9002, 0.3048, []string{"ft", "feet"}},
	{"US survey foot", 9003, 1200.0 / 3937, []string{"US_survey_foot", "US_survey_feet"}},
}

func unitOf(metres float64) linearUnit {
	for _, u := range linearUnits {
		if math.Abs(u.metres/metres-1) < 1e-9 {
			return u
		}
	}
	return linearUnit{"unknown", userDefined, metres, []string{""}}
}

// Metres returns those in a unit of length such as "km", or 0 if it is none that we know.
func Metres(symbol string) float64 {
	for _, u := range linearUnits {
		if among(symbol, u.name) || among(symbol, u.symbols...) {
			return u.metres
		}
	}
	return 0
}

// Symbol returns CF's name for the unit of a projection's x and y, or "".
func (c *CRS) Symbol() string { return unitOf(c.Unit()).symbols[0] }
