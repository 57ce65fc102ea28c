package statespace

import "github.com/krig/krig/internal/linalg"

// filterFew is [segment.filter] for so few states that calls would cost more than the arithmetic.
// One and two states, as of a lone Matérn kernel or a damped wave, are kept in registers.
func (g *segment) filterFew(past summary, remember bool) error {
	ok := false
	if len(g.states) == 2 && len(g.shears) <= 1 {
		ok = g.factorTwo(past, remember)
	} else {
		ok = g.factorFew(past, remember)
	}
	if !ok {
		return linalg.ErrSingular
	}
	return nil
}

func (g *segment) factorFew(past summary, remember bool) bool {
	n := len(g.states)
	var seen [fewStates]float64
	for i := range g.rows {
		read, write, decay, cross := g.read[i*n:][:n], g.write[i*n:][:n], g.decay[i*n:][:n], g.cross[i*n:][:n]
		g.shear(past, i)
		if remember {
			copy(g.before(i), past)
		}
		for j, p := range read {
			seen[j] = p * decay[j]
		}
		prior, left := 0.0, 0.0
		for j, p := range read {
			explained := 0.0
			for k, s := range past[j*n:][:n] {
				explained += s * seen[k]
			}
			cross[j] = write[j] - decay[j]*explained
			prior += p * write[j]
			left += p * cross[j]
		}
		inverse, ok := g.invert(i, prior, left)
		if !ok {
			return false
		}
		for j, w := range cross {
			row, a := past[j*n:][:n], decay[j]
			for k, s := range row {
				row[k] = a*decay[k]*s + w*cross[k]*inverse
			}
		}
		for c, column := range g.values {
			mean, miss := past[(n+c)*n:][:n], column[i]
			for j, m := range mean {
				miss -= seen[j] * m
			}
			for j, m := range mean {
				mean[j] = decay[j]*m + cross[j]*inverse*miss
			}
			g.errors[c][i] = miss
		}
	}
	return true
}

func (g *segment) factorTwo(past summary, remember bool) bool {
	var slides []float64
	if len(g.shears) > 0 { // it adds the second state to the first
		slides = g.slides[g.shears[0].rate]
	}
	s00, s01, s11 := past[0], past[1], past[3]
	for i := range g.rows {
		p, q, a := (*[2]float64)(g.read[2*i:]), (*[2]float64)(g.write[2*i:]), (*[2]float64)(g.decay[2*i:])
		slide := 0.0
		if slides != nil {
			slide = slides[i]
			s00 += slide * (2*s01 + slide*s11)
			s01 += slide * s11
		}
		var kept summary
		if remember {
			kept = g.before(i)
			kept[0], kept[1], kept[2], kept[3] = s00, s01, s01, s11
		}
		s00, s01, s11 = a[0]*a[0]*s00, a[0]*a[1]*s01, a[1]*a[1]*s11
		w0, w1 := q[0]-s00*p[0]-s01*p[1], q[1]-s01*p[0]-s11*p[1]
		inverse, ok := g.invert(i, p[0]*q[0]+p[1]*q[1], p[0]*w0+p[1]*w1)
		if !ok {
			return false
		}
		s00, s01, s11 = s00+w0*w0*inverse, s01+w0*w1*inverse, s11+w1*w1*inverse
		g.cross[2*i], g.cross[2*i+1] = w0, w1
		for c, column := range g.values {
			m := (*[2]float64)(past[4+2*c:])
			m0, m1 := m[0]+slide*m[1], m[1]
			if remember {
				kept[4+2*c], kept[5+2*c] = m0, m1
			}
			m0, m1 = a[0]*m0, a[1]*m1
			miss := column[i] - p[0]*m0 - p[1]*m1
			m[0], m[1] = m0+w0*inverse*miss, m1+w1*inverse*miss
			g.errors[c][i] = miss
		}
	}
	past[0], past[1], past[2], past[3] = s00, s01, s01, s11
	return true
}
