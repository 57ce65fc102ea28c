package special

import "math"

// Faded returns 1 − e⁻ᵘ, which is how far a fading slope has carried, and its slope.
func Faded(u float64) (value, slope float64) {
	value = -math.Expm1(-u)
	return value, 1 - value
}

// FadedIntegral returns |u| − 1 + e^−|u|, the integral of [Faded], and its slope.
func FadedIntegral(u float64) (value, slope float64) {
	size := math.Abs(u)
	faded, _ := Faded(size)
	if size > 0.1 {
		return size - faded, math.Copysign(faded, u)
	}
	for k := 12.0; k > 2; k-- { // Taylor's series keeps the digits that the difference would lose
		value = -size / k * (1 + value)
	}
	return size * size / 2 * (1 + value), math.Copysign(faded, u)
}
